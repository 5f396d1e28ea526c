from ...arrays import Bytes, Hashes, Ints, Offsets

def spacing(
    doc_bounds: Ints, kinds: Bytes, tabs: Bytes, spaces: Offsets
) -> tuple[Ints, Hashes]: ...
