import gstruct as gs


def test_birthwt_is_the_published_table():
    births = gs.datasets.load_birthwt()
    assert list(births) == ["low", "age", "lwt", "race", "smoke", "ptl", "ht", "ui", "ftv", "bwt"]
    assert births["race"].value_counts().to_dict() == {1: 96, 2: 26, 3: 67}
    assert births["low"].sum() == 59
    assert (births["low"] == (births["bwt"] < 2500)).all()
