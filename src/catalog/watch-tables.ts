/** What version 3 of the catalog changes in the tables of watches. */
export const WATCH_TABLES: readonly string[] = [];
