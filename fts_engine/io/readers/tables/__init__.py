"""From rows of cells to series: headers, types of columns, and their roles."""
