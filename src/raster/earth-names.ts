// Ellipsoids, datums and prime meridians that a file names without giving their numbers.
import { datumTerms, termsOfCode } from './crs-codes.js';
import type { Terms } from './crs-terms.js';

/** By EPSG's names and PROJ's, without blanks: the semi-major axis, and the inverse flattening or 0 for a sphere. */
const ELLIPSOIDS: [RegExp, a: number, rf: number][] = [
  [/^(wgs(19)?84|worldgeodeticsystem1984)$/, 6378137, 298.257223563],
  [/^(grs(19)?80|cgcs2000)$/, 6378137, 298.257222101],
  [/^wgs(19)?72$/, 6378135, 298.26],
  [/^grs(19)?67$/, 6378160, 298.247167427],
  [/^(grs1967modified|australiannational(spheroid)?|austsa)$/, 6378160, 298.25],
  [/^airy(1830)?$/, 6377563.396, 299.3249646],
  [/^(airymodified(1849)?|modairy)$/, 6377340.189, 299.3249646],
  [/^bessel(1841)?$/, 6377397.155, 299.1528128],
  [/^besselmodified$/, 6377492.018, 299.1528128],
  [/^(clarke1866|clrk66)$/, 6378206.4, 294.9786982],
  [/^(clarke1880rgs|clrk80)$/, 6378249.145, 293.465],
  [/^(clarke1880ign|clrk80ign)$/, 6378249.2, 293.4660213],
  [/^clarke1880arc$/, 6378249.145, 293.4663077],
  [/^(everest18301937adjustment|evrst30)$/, 6377276.345, 300.8017],
  [/^(everest1830modified|evrst48)$/, 6377304.063, 300.8017],
  [/^helmert(1906)?$/, 6378200, 298.3],
  [/^hughes1980$/, 6378273, 298.2794111],
  [/^iag1975$/, 6378140, 298.257],
  [/^(international(1924|1909)?|hayford(1909)?|intl)$/, 6378388, 297],
  [/^(krass?o[wv]sky(1940|1942)?|krass)$/, 6378245, 298.3],
  [/^pz90$/, 6378136, 298.257839303],
  [/^grs1980authalicsphere$/, 6371007, 0],
  [/^international1924authalicsphere$/, 6371228, 0],
  [/^clarke1866authalicsphere$/, 6370997, 0],
];

/** Datums within a metre or two of WGS 84, on an ellipsoid within a millimetre of its own. */
const LIKE_WGS84 =
  /^(wgs_?(19)?84|world_geodetic_system_1984|nad_?(19)?83|north_american_(datum_)?1983|etrs_?(19)?89|european_terrestrial_reference_system_1989|gda_?(94|2020)|geocentric_datum_of_australia_\d+)(_|$)/;

/** The geographic systems of common datums that lie far from WGS 84, by the name of the datum or of the system. */
const DATUMS: [RegExp, number][] = [
  [/^(north_american_(datum_)?1927|nad_?(19)?27)$/, 4267],
  [/^(european_(datum_)?1950|ed_?50)$/, 4230],
  [/^((osgb|ordnance_survey_of_great_britain)_1936|osgb_?36)$/, 4277],
  [/^amersfoort$/, 4289],
  [/^(deutsches_hauptdreiecksnetz|dhdn)$/, 4314],
  [/^ch1903$/, 4150],
  [/^(ntf|nouvelle_triangulation_francaise)(_paris)?$/, 4275],
  [/^(mgi|militar_geographische_institut)$/, 4312],
  [/^monte_mario$/, 4265],
  [/belge_1972$|^bd72$/, 4313],
  [/^s_jtsk$|unified_trigonometrical_cadastral_network$|jednotne_trigonometricke_site_katastralni$/, 4156],
  [/^pulkovo_1942$/, 4284],
  [/^tokyo$/, 4301],
  [/^(australian_(geodetic_datum_)?1966|agd66)$/, 4202],
  [/^(australian_(geodetic_datum_)?1984|agd84)$/, 4203],
  [/^(new_zealand_(geodetic_datum_)?1949|nzgd49)$/, 4272],
  [/^(south_american_(datum_)?1969|sad69)$/, 4618],
  [/^(provisional_s(outh)?_american_(datum_)?1956|psad56)$/, 4248],
  [/^arc_1960$/, 4210],
];

/** In degrees east of Greenwich. */
const MERIDIANS = new Map<string, number>(
  Object.entries({
    greenwich: 0,
    athens: 23.7163375,
    bern: 7.4395833333,
    bogota: -74.0809166667,
    brussels: 4.367975,
    ferro: -17.6666666667,
    jakarta: 106.8077194444,
    lisbon: -9.1319061111,
    madrid: -3.687375,
    oslo: 10.7229166667,
    paris: 2.33722917,
    rome: 12.4523333333,
    stockholm: 18.0582777778,
  }),
);

function words(name: string): string[] {
  return name.toLowerCase().match(/[a-z0-9]+/g) ?? [];
}

export function ellipsoidNamed(name: string): { a: number; b: number } | undefined {
  const [, a, rf] = ELLIPSOIDS.find(([pattern]) => pattern.test(words(name).join(''))) ?? [];
  return a ? { a, b: rf ? a - a / rf : a } : undefined;
}

/** The EPSG code of the geographic system on a datum. ESRI's names start with `D_` or `GCS_`. */
export function datumCode(name: string): number | undefined {
  const plain = words(name)
    .join('_')
    .replace(/^(d|gcs)_/, '');
  if (LIKE_WGS84.test(plain)) return 4326;
  return (
    DATUMS.find(([pattern]) => pattern.test(plain))?.[1] ?? (Number(/^epsg_(\d{4})$/.exec(plain)?.[1]) || undefined)
  );
}

/** The terms that say which Earth a geographic system is on. WGS 84 needs none. */
export function earthOfCode(code: number | undefined): Terms {
  return code === undefined || code === 4326 ? {} : datumTerms(termsOfCode(code) ?? {});
}

export function meridianNamed(name: string): number | undefined {
  return MERIDIANS.get(words(name).join(''));
}
