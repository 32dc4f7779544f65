"""Users' own SQL: parsing and running it, the functions that it calls, and what a server lets it do."""
