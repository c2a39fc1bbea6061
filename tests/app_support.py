"""The page as its tests use it."""

import json
import re
import shlex
from pathlib import Path

from qemfit.cli import main


class Tab:
    def __init__(self, context, url):
        self.page, self.requests, self.complaints = context.new_page(), [], []
        self.page.set_default_timeout(60_000)
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("console", lambda message: self.complaints.append(message.text))
        self.page.on("pageerror", lambda error: self.complaints.append(str(error)))
        self.page.goto(url)

    def wait(self):
        self.page.wait_for_selector("body[aria-busy=false]")

    def upload(self, name, content):
        content = content.encode() if isinstance(content, str) else content
        self.page.set_input_files("#file", {"name": name, "mimeType": "application/octet-stream", "buffer": content})
        self.wait()

    def drop(self, name, text):
        files = self.page.evaluate_handle("new DataTransfer()")
        files.evaluate("(files, [name, text]) => files.items.add(new File([text], name))", [name, text])
        self.page.dispatch_event("#drop", "drop", {"dataTransfer": files})
        self.wait()

    def press(self, name):
        self.page.get_by_role("button", name=name).click()
        self.wait()

    def choose(self, label, option):
        self.page.get_by_label(label, exact=True).select_option(label=option)
        self.wait()

    def job(self, title):
        self.page.locator(".jobs").get_by_text(title, exact=True).click()
        self.wait()

    def texts(self, selector):
        return self.page.locator(selector).all_text_contents()

    def roles(self):
        return self.page.locator(".roles select").evaluate_all("menus => menus.map(m => m.selectedOptions[0].text)")

    def intervals(self):
        return self.texts("tbody .meant")

    def download(self, name):
        with self.page.expect_download() as waiting:
            self.page.get_by_role("link", name=name).click()
        return waiting.value.suggested_filename, Path(waiting.value.path()).read_bytes()

    def copy(self, what):
        self.page.get_by_role("button", name=f"Copy the {what}").click()
        self.page.get_by_role("button", name=f"Copy the {what}").get_by_text("Copied").wait_for()
        return self.page.evaluate("navigator.clipboard.readText()")


def figures_of(command, capsys):
    """Run a copied command in the working folder."""
    program, *words = shlex.split(command)
    capsys.readouterr()
    assert (program, main([*words, "--json"])) == ("qemfit", 0)
    return json.loads(capsys.readouterr().out)


def figures_in(text):
    """A summary's paragraphs. Of one that names an option, which each front end spells its own way, the numbers."""
    names_option = re.compile(r"--[a-z]|[a-z]=")
    return [
        re.findall(r"[0-9.]*[0-9]", each) if names_option.search(each) else each for each in text.strip().split("\n\n")
    ]
