# Indexes every raster that is put into a folder, under its default layer names, and keeps it all.
# A relative path starts at this file's folder.
name: local-folder
source:
  url: ${INCOMING_DIR:-../data/incoming}
