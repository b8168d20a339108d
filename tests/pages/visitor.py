"""A browser without script: it reads a page's forms and submits them as they stand."""

import json
from dataclasses import dataclass, field
from html.parser import HTMLParser

from tests.support.site import ADMIN_TOKEN, PASSWORD

MARKUP = "<img/src=x/onerror=alert(1)>\"'&amp;{{7*7}}</bdi>"
_VOID = {"input", "meta", "link", "img"}


@dataclass
class Element:
    tag: str
    attributes: dict
    children: list = field(default_factory=list)

    def __getitem__(self, name):
        return self.attributes.get(name)

    def all(self, tag=None, **wanted):
        found = []
        for child in self.children:
            if isinstance(child, Element):
                matches = all(child[name.rstrip("_")] == value for name, value in wanted.items())
                if tag in (None, child.tag) and matches:
                    found.append(child)
                found += child.all(tag, **wanted)
        return found

    def one(self, tag=None, **wanted):
        [element] = self.all(tag, **wanted)
        return element

    @property
    def text(self):
        return " ".join(self._raw_text().split())

    def _raw_text(self):
        return "".join(c if isinstance(c, str) else c._raw_text() for c in self.children)


class Page(HTMLParser):
    def __init__(self, response):
        super().__init__()
        self.response = response
        self.status = response.status_code
        self.path = response.url.path
        self.root = Element("", {})
        self._open = [self.root]
        self.feed(response.text)
        assert self._open == [self.root], "an element is not closed"
        self.all, self.one, self.text = self.root.all, self.root.one, self.root.text

    def handle_starttag(self, tag, attrs):
        element = Element(tag, {name: value or "" for name, value in attrs})
        self._open[-1].children.append(element)
        if tag not in _VOID:
            self._open.append(element)

    def handle_endtag(self, tag):
        assert self._open.pop().tag == tag

    def handle_data(self, data):
        self._open[-1].children.append(data)

    @property
    def alert(self):
        return " ".join(filter(None, (element.text for element in self.all(role="alert"))))

    def numbers(self, section):
        part = self.one(id=section)
        return {a.text: b.text for a, b in zip(part.all("dt"), part.all("dd"), strict=True)}

    def form(self, label):
        """The first form with a button of that label, and what it would send untouched."""
        for form in self.all("form"):
            for button in form.all("button"):
                if button.text == label:
                    fields = {
                        each["name"]: each["value"] or ""
                        for each in [*form.all("input"), button]
                        if each["name"]
                        and (each["type"] not in ("checkbox", "radio") or each["checked"] == "")
                    }
                    return form, fields
        raise AssertionError(f"no button {label!r} in: {self.text}")


class Visitor:
    def __init__(self, http, prefix=""):
        self.http = http
        self.prefix = prefix

    def open(self, path, **options):
        return Page(self.http.get(self.prefix + path, **options))

    def submit(self, page, label, *, headers=None, follow=True, file=None, **typed):
        form, fields = page.form(label)
        fields |= typed
        if form["enctype"]:
            parts = {name: (None, value) for name, value in fields.items()}
            body = {"files": parts | ({} if file is None else {"policy": ("policy.json", file)})}
        else:
            body = {"data": fields}
        assert form["method"] == "post"
        return Page(
            self.http.post(form["action"], headers=headers, follow_redirects=follow, **body)
        )

    def register(self, username="ada", password=PASSWORD, **typed):
        page = self.open("/register")
        return self.submit(page, "Create account", username=username, password=password, **typed)

    def sign_in(self, username="ada", password=PASSWORD, **typed):
        page = self.open("/login")
        return self.submit(page, "Sign in", username=username, password=password, **typed)

    def console(self, token=ADMIN_TOKEN, **options):
        return self.submit(self.open("/admin"), "Sign in", admin_token=token, **options)

    def upload(self, document):
        content = document if isinstance(document, bytes) else json.dumps(document).encode()
        return self.submit(self.open("/admin"), "Review…", file=content)
