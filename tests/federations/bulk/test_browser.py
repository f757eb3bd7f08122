from playwright.sync_api import expect

from tests.support.imports import as_csv, entity_rows


def test_an_operator_imports_a_file_and_downloads_what_was_refused(running_portal, page, tmp_path):
    running_portal.run("federation", "bulk", "--name", "Bulk")
    rows = entity_rows(3, name="Bulk service")
    for row, host in zip(rows, ("https://bulk0", "bulk", "https://bulk2"), strict=True):
        row["entity_id"] = f"{host}.example"
    (tmp_path / "services.csv").write_text(as_csv(*rows, delimiter=";"))
    page.goto(running_portal.run("login", "importer@example.org", "--admin"))
    page.get_by_role("link", name="Imports").click()
    page.get_by_role("link", name="Add import").click()
    page.get_by_label("File").set_input_files(tmp_path / "services.csv")
    page.get_by_label("Federation").select_option(label="Bulk")
    page.get_by_role("button", name="Preview").click()

    # The page follows the worker by itself.
    expect(page.get_by_role("row", name="Line 3")).to_contain_text("https://", timeout=60_000)
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    assert "bulk.example" in download.value.path().read_text()
    page.get_by_role("button", name="Import 2 entities").click()
    expect(page.locator("h2 .badge")).to_have_text("Done", timeout=60_000)
    expect(page.get_by_role("link", name="2 created")).to_be_visible()
