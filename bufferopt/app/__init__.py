"""The page in the browser. It calls the library and shows the results' own descriptions."""
