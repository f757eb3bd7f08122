"""A pytest plugin: a page in Chromium, which fails its test on whatever went wrong in it."""

import pytest
from playwright.sync_api import sync_playwright

from tests.support import needs

_REPORT_VIOLATIONS = """
document.addEventListener("securitypolicyviolation", (event) => reportProblem(
  `${event.effectiveDirective} blocked ${event.blockedURI} on ${event.documentURI}`
));
"""


@pytest.fixture
def problems():
    """Script errors, failed requests and violations of the CSP. A test removes those it expects."""
    problems = []
    yield problems
    assert problems == []


@pytest.fixture
def new_page(problems):
    """Opens a page with cookies of its own. The options are those of a Playwright context."""
    chromium = needs.program("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)

        def new_page(**options):
            context = browser.new_context(**options)
            context.expose_function("reportProblem", lambda text: problems.append(text))
            context.add_init_script(_REPORT_VIOLATIONS)
            context.on("weberror", lambda failure: problems.append(failure.error))
            context.on(
                "response", lambda answer: answer.status < 400 or problems.append(answer.url)
            )
            return context.new_page()

        yield new_page
        for context in browser.contexts:
            for page in context.pages:
                page.wait_for_timeout(50)  # Lets the last reports arrive.
        browser.close()


@pytest.fixture
def page(new_page):
    return new_page()
