"""Problems as TOML files and as JSON data."""
