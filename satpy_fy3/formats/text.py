"""Text as editors and spreadsheets save it."""

import codecs


def decoded(content: bytes) -> str:
    """Decode UTF-8, UTF-16 with or without its mark, or GBK."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    head = content[:200]
    if head.count(0) > len(head) / 5:
        return content.decode("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be", "replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("gb18030", errors="replace")
