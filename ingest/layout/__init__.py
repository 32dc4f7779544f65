"""Find the table in a text file or a sheet: delimiter, header, titles, sections and footers."""
