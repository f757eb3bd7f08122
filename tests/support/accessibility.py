"""What keeps someone from using the page that a browser shows."""

from axe_playwright_python.sync_playwright import Axe

DESKTOP = {"width": 1280, "height": 900}
PHONE = {"width": 360, "height": 740}

_axe = Axe()
_RUN = "options => axe.run(options).then(report => report.violations)"
# Preloading would fetch the style sheets, only to look for locks of the screen's orientation.
_OPTIONS = {"resultTypes": ["violations"], "preload": False}
# The rules whose verdict depends on colours or on the width.
_BY_LOOKS = {"runOnly": ["color-contrast", "link-in-text-block", "scrollable-region-focusable"]}


def barriers(page):
    """axe-core's serious and critical violations, on a light desktop and on a dark phone.

    The debugger evaluates axe, so the page's own policy stays as it is served.
    """
    page.evaluate(_axe.axe_script)
    found = []
    for scheme, size, rules in (("dark", PHONE, _BY_LOOKS), ("light", DESKTOP, {})):
        page.emulate_media(color_scheme=scheme)
        page.set_viewport_size(size)
        violations = page.evaluate(_RUN, _OPTIONS | rules)
        found += [
            f"{violation['id']} ({scheme}): {' '.join(node['target'])}"
            for violation in violations
            if violation["impact"] in ("serious", "critical")
            for node in violation["nodes"]
        ]
        if page.evaluate("document.documentElement.scrollWidth") > size["width"]:
            found.append(f"scrolls-sideways ({scheme})")
    return found
