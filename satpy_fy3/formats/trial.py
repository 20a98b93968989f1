"""Read all of a netCDF-4 file in a helper process, to learn whether the library can read it without hanging."""


def read_through(path: str) -> None:
    """Read every attribute and every value, and keep nothing."""
    import netCDF4

    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        file.set_auto_chartostring(False)
        vars(file)
        for variable in file.variables.values():
            vars(variable)
            variable.set_var_chunk_cache(0)
            chunks = variable.chunking()
            rows = chunks[0] if isinstance(chunks, list) else max(1, len(variable))
            for first in range(0, len(variable), rows):
                variable[first : first + rows]
