"""Points, polygons, nets of metal and layout files, in whole nanometres. Nothing here knows a device."""
