/** What version 3 of the catalog changes in the tables of watches. */
export const WATCH_TABLES: readonly string[] = [
  // `serial` rises with every change to the watch's footprints.
  'CREATE TABLE watches (name TEXT PRIMARY KEY, receiver TEXT, serial BIGINT NOT NULL)',
  'INSERT INTO watches (name, serial) SELECT watch, MAX(serial) FROM footprints GROUP BY watch',
  // `id` is a digest of the address. `due` is when it may be sent to next, and null once it has said that it is gone.
  'CREATE TABLE receivers (id TEXT PRIMARY KEY, due BIGINT, refusals BIGINT NOT NULL, fault TEXT)',
  `CREATE TABLE failed_scans (
    watch TEXT NOT NULL, time BIGINT NOT NULL, attempts BIGINT NOT NULL, due BIGINT NOT NULL, fault TEXT NOT NULL,
    PRIMARY KEY (watch, time))`,
  // The last event before the scan was examined, and 1 if its scenes or an earlier footprint's have changed since.
  'ALTER TABLE footprints ADD COLUMN event BIGINT NOT NULL DEFAULT 0',
  'ALTER TABLE footprints ADD COLUMN outdated BIGINT NOT NULL DEFAULT 0',
  'CREATE INDEX footprints_in_order ON footprints (watch, serial)',
  'CREATE INDEX outdated_footprints ON footprints (watch, serial) WHERE outdated = 1',
  // With `notify: new`, the windows and sizes of the regions that the match listed, as JSON.
  'ALTER TABLE matches ADD COLUMN regions TEXT',
];
