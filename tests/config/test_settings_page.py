from tools.write_settings import PAGE, current_page


def test_the_page_matches_the_declarations():
    assert PAGE.read_text() == current_page(), "run `make docs`"
