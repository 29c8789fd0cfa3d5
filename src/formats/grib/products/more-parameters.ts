// Parameters whose default layers were released under their numbers. Those layers keep the numbers, and `--variable` takes either.

/** By discipline and category: each parameter's number, name, units and description. */
export type ParameterTable = Record<string, string | undefined>;

export const MORE_OF_WMO: ParameterTable = {
  '0.0': `8|lapr|K m-1|Lapse rate; 9|tmpa|K|Temperature anomaly; 12|heatx|K|Heat index; 13|wcf|K|Wind chill;
    15|vptmp|K|Virtual potential temperature; 18|snot|K|Snow temperature; 27|wetbt|K|Wet-bulb temperature`,
  '0.1': `4|vapp|Pa|Vapour pressure; 6|evp|kg m-2|Evaporation; 12|srweq|kg m-2 s-1|Snowfall rate, as water;
    14|snoc|kg m-2|Convective snow; 15|snol|kg m-2|Large-scale snow; 16|snom|kg m-2|Snow melt; 23|icmr|kg kg-1|Ice mixing ratio;
    27|maxrh|%|Greatest relative humidity; 40|pevap|kg m-2|Potential evaporation; 45|tcolr|kg m-2|Total column rain;
    46|tcols|kg m-2|Total column snow; 51|tcwat|kg m-2|Total column water; 53|tsrwe|kg m-2 s-1|Total snowfall rate, as water;
    54|lsprate|kg m-2 s-1|Large-scale precipitation rate; 55|csrwe|kg m-2 s-1|Convective snowfall rate, as water;
    56|lssrwe|kg m-2 s-1|Large-scale snowfall rate, as water; 60|sdwe|kg m-2|Snow depth, as water; 61|sden|kg m-3|Snow density;
    65|rprate|kg m-2 s-1|Rain rate; 66|sprate|kg m-2 s-1|Snow rate; 67|fprate|kg m-2 s-1|Freezing rain rate;
    68|iprate|kg m-2 s-1|Ice pellet rate; 69|tcolw|kg m-2|Total column cloud water; 70|tcoli|kg m-2|Total column cloud ice`,
  '0.2': `4|strm|m2 s-1|Stream function; 5|vpot|m2 s-1|Velocity potential; 13|reld|s-1|Divergence;
    14|pvort|K m2 kg-1 s-1|Potential vorticity; 17|uflx|N m-2|U component of momentum flux;
    18|vflx|N m-2|V component of momentum flux; 21|maxgust|m s-1|Greatest wind speed; 23|ugust|m s-1|U component of gust;
    24|vgust|m s-1|V component of gust`,
  '0.3': '2|ptend|Pa s-1|Pressure tendency; 9|gpa|gpm|Geopotential height anomaly; 10|den|kg m-3|Density',
  '0.4': `3|grad|W m-2|Global radiation; 4|brtmp|K|Brightness temperature; 10|photar|W m-2|Photosynthetically active radiation;
    13|dswrflx|W m-2|Direct short-wave flux; 14|difswrf|W m-2|Diffuse short-wave flux; 51|uvi||UV index`,
  '0.6':
    '2|cdcon|%|Convective cloud cover; 22|cdcc|%|Cloud cover; 32|fraccc||Cloud fraction; 33|sunsd|s|Sunshine duration',
  '0.7': `1|bli|K|Best lifted index; 2|kx|K|K index; 4|totalx|K|Total totals index; 9|ehlx||Energy helicity index;
    13|shwinx|K|Showalter index; 15|uphl|m2 s-2|Updraft helicity`,
  '0.14': '1|o3mr|kg kg-1|Ozone mixing ratio; 2|tcioz|DU|Total column ozone',
  '0.19': '3|mixht|m|Mixed layer depth; 19|salbd|%|Snow albedo',
  '1.0': `0|ffldg|kg m-2|Flash flood guidance; 5|bgrun|kg m-2|Baseflow and groundwater runoff; 6|ssrun|kg m-2|Storm surface runoff;
    7|dischrg|m3 s-1|River discharge`,
  '2.0': `3|soilm|kg m-2|Soil moisture; 5|watr|kg m-2|Water runoff; 7|mterh|m|Model terrain height;
    13|cnwat|kg m-2|Water on the plant canopy; 25|vsoilm|m3 m-3|Volumetric soil moisture; 28|leainx||Leaf area index`,
  '3.0':
    '0|srad||Scaled radiance; 1|salbedo||Scaled albedo; 2|sbtmp|K|Scaled brightness temperature; 7|cloudm||Cloud mask',
  '3.1': `0|estp|kg m-2|Estimated precipitation; 1|irrate|kg m-2 s-1|Estimated rain rate; 2|ctoph|m|Cloud top height;
    14|cbtmp|K|Cloudy brightness temperature; 15|csbtmp|K|Clear-sky brightness temperature`,
  '10.0': `4|wvdir|degree|Direction of wind waves; 5|wvhgt|m|Significant height of wind waves; 6|wvper|s|Mean period of wind waves;
    7|swdir|degree|Direction of swell; 8|swell|m|Significant height of swell; 9|swper|s|Mean period of swell;
    12|dirsw|degree|Secondary wave direction; 13|persw|s|Secondary wave period; 14|wwsdir|degree|Mean wave direction;
    15|mwsper|s|Mean wave period; 24|maxwh|m|Greatest wave height; 28|mzwper|s|Mean zero-crossing wave period;
    34|pwper|s|Peak wave period`,
  '10.1': `0|dirc|degree|Current direction; 1|spc|m s-1|Current speed; 2|uogrd|m s-1|U component of current;
    3|vogrd|m s-1|V component of current`,
  '10.2': '4|uice|m s-1|U component of ice drift; 5|vice|m s-1|V component of ice drift; 8|icetmp|K|Ice temperature',
  '10.3': '1|dslm|m|Sea level above its mean',
  '10.4': '7|bathy|m|Bathymetry',
};

export const MORE_OF_NCEP: ParameterTable = {
  '0.1': `197|mconv|kg kg-1 s-1|Horizontal moisture divergence; 198|minrh|%|Least relative humidity;
    199|pevap|kg m-2|Potential evaporation; 200|pevpr|W m-2|Potential evaporation rate; 201|snowc|%|Snow cover;
    241|tsnow|kg m-2|Total snow; 242|rhpw|%|Relative humidity of the column`,
  '0.2': `197|fricv|m s-1|Friction velocity; 222|maxuw|m s-1|U component of the strongest wind;
    223|maxvw|m s-1|V component of the strongest wind`,
  '0.7': '197|uphl|m2 s-2|Updraft helicity; 198|lai||Leaf area index; 200|mnuphl|m2 s-2|Least updraft helicity',
  '0.13': '192|pmtc|ug m-3|Coarse particles; 193|pmtf|ug m-3|Fine particles',
  '0.14': `192|o3mr|kg kg-1|Ozone mixing ratio; 193|ozcon|ppb|Ozone concentration; 200|ozmax1|ppb|Daily maximum of hourly ozone;
    201|ozmax8|ppb|Daily maximum of 8-hour ozone; 202|pdmax1|ug m-3|Daily maximum of hourly fine particles;
    203|pdmax24|ug m-3|Daily maximum of 24-hour fine particles`,
  '1.0': '192|bgrun|kg m-2|Baseflow and groundwater runoff; 193|ssrun|kg m-2|Storm surface runoff',
  '3.192': [12, 11]
    .flatMap((goes, index) =>
      [2, 3, 4, 5].map(
        (channel) =>
          `${6 * index + channel - 2}|sbt${goes}${channel}|K|Simulated brightness temperature of GOES-${goes} channel ${channel}`,
      ),
    )
    .join(';'),
};

/** NDFD gives some of NCEP's numbers another meaning. */
export const NDFD: ParameterTable = {
  '0.0': '193|apparentt|K|Apparent temperature; 205|wbgt|K|Wet-bulb globe temperature',
  '0.1': '192|wx||Weather, as an index; 193|ppi|%|Precipitation potential index; 227|iceaccum|kg m-2|Ice accumulation',
  '0.192': '192|firewx|%|Probability of critical fire weather; 194|drylightning|%|Probability of dry lightning',
};

export const ECMWF: ParameterTable = {
  '0.1': '193|tp|m|Total precipitation; 254|sd|m|Snow depth, as water',
  '0.6': '192|tcc||Total cloud cover, from 0 to 1',
  '0.19': '192|asn||Snow albedo, from 0 to 1',
};
