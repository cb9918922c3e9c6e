def gettext_noop(text: str) -> str:
    """Marks a label for translation; the page that shows it looks it up."""
    return text


def quoted(value: object) -> str:
    """A user's value, short enough for a message."""
    text = " ".join(str(value).split()).encode(errors="replace").decode().replace("\0", "")
    return f"“{text[:40]}…”" if len(text) > 40 else f"“{text}”"
