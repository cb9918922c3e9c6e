"""Sending a page's form as a browser would."""

from html.parser import HTMLParser


class _Controls(HTMLParser):
    """Collects what each form of a page would send."""

    def __init__(self):
        super().__init__()
        self.forms, self.select, self.textarea = [], None, None

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        if tag == "form":
            self.forms.append({})
        elif tag == "option" and self.select:
            values = self.forms[-1].setdefault(self.select["name"], [])
            if "multiple" in self.select:
                values += [attrs["value"]] * ("selected" in attrs)
            elif "selected" in attrs or not values:
                values[:] = [attrs["value"]]
        elif "name" not in attrs or "disabled" in attrs:
            return
        elif tag == "select":
            self.select = attrs
        elif tag == "textarea":
            self.textarea = self.forms[-1][attrs["name"]] = [""]
        elif tag == "input" and attrs.get("type") != "file":
            is_tick = attrs.get("type") in ("checkbox", "radio")
            if not is_tick or "checked" in attrs:
                self.forms[-1].setdefault(attrs["name"], []).append(attrs.get("value", "on" * is_tick))

    def handle_data(self, data):
        if self.textarea:
            self.textarea[0] += data.removeprefix("\n").replace("\n", "\r\n")

    def handle_endtag(self, tag):
        if tag in ("select", "textarea"):
            self.select = self.textarea = None


def as_shown(response, having="csrfmiddlewaretoken"):
    """Return the values of the page's last form that has this field."""
    controls = _Controls()
    controls.feed(response.content.decode())
    form = [form for form in controls.forms if having in form][-1]
    return {name: values[0] if len(values) == 1 else values for name, values in form.items()}


def confirmed(client, url, values):
    """Send a form, and accept whatever it asks."""
    response = client.post(url, values)
    if response.status_code == 200 and (unconfirmed := response.context.get("unconfirmed")):
        return client.post(url, as_shown(response) | {"confirmed": unconfirmed.token})
    return response
