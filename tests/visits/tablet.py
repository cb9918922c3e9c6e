"""A tablet with touch, worked as a technician would."""

from django.templatetags.static import static
from playwright.sync_api import expect

PASSWORD = "a long enough phrase"
_KEYS = {"-": "Minus", ",": "Decimal comma", ".": "Decimal point", "\n": "Next"}
_READ_STORE = """async ([module, name]) => {
  const store = await import(module);
  return store.transact((stores) => store.result(stores[name].getAll()));
}"""


class Tablet:
    def __init__(self, chromium, url):
        self.url, self.errors = url, []
        self.context = chromium.new_context(viewport={"width": 820, "height": 1180}, has_touch=True, is_mobile=True)
        self.context.on("weberror", lambda error: self.errors.append(str(error.error)))
        self.page = self.context.new_page()

    def open(self, query=""):
        return self.page.goto(f"{self.url}/visits/{query}")

    def reopen(self, query=""):
        self.page.close()
        self.page = self.context.new_page()
        return self.open(query)

    def log_in(self, name="technician"):
        self.page.locator("[name=username]").fill(name)
        self.page.locator("[name=password]").fill(PASSWORD)
        self.tap("Log in")

    def start(self, query="", name="technician"):
        self.open(query)
        self.log_in(name)
        self.sees("Online, ready for offline")

    def signal(self, on):
        self.context.set_offline(not on)

    def tap(self, name):
        self.page.get_by_role("button", name=name, exact=True).tap()

    def follow(self, text):
        self.page.get_by_role("link", name=text).first.tap()

    def keys(self, text):
        for character in text:
            self.tap(_KEYS.get(character, character))

    def field(self, name):
        return self.page.locator(f'[name="{name}"]')

    def sees(self, text):
        expect(self.page.locator("body")).to_contain_text(text)

    def fill(self, kind, values, analyser="CO1"):
        self.open(f"?analyser={analyser}&check={kind}")
        for name, value in values.items():
            self.field(f"data.{name}").fill("\n".join(map(str, value)) if isinstance(value, list) else str(value))

    def record(self):
        self.tap("Record")
        self.page.wait_for_url("**/?entry=*")

    def check(self, kind, analyser="CO1", **values):
        self.fill(kind, values, analyser)
        self.record()

    def verdict_is(self, word):
        expect(self.page.locator(".verdict h2")).to_have_text(word)

    def unsent_are(self, count):
        expect(self.page.locator("#queue-count")).to_have_text(str(count))

    def kept(self, name):
        return self.page.evaluate(_READ_STORE, [static("airqa/visits/store.js"), name])

    def enter(self, **values):
        """Fill in the open form. Two underscores in a name stand for a dot."""
        for name, value in values.items():
            control = self.field(name.replace("__", "."))
            is_list = control.evaluate("(control) => control.matches('select')")
            control.select_option(value) if is_list else control.fill(value)

    def add_photo(self, name, content):
        self.page.locator("[type=file]").last.set_input_files(
            {"name": name, "mimeType": "image/jpeg", "buffer": content}
        )
        expect(self.page.locator(".photos")).to_contain_text(name)

    def previews_are(self, count):
        expect(self.page.locator(".photos img")).to_have_count(count)
        for preview in self.page.locator(".photos img").all():
            expect(preview).not_to_have_js_property("naturalWidth", 0)
