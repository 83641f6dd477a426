"""From files to series: finding files, parsing each format, and checking what was read."""
