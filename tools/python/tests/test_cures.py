"""Errors name the keywords that get past them."""

import pytest

import tunstore


@pytest.mark.parametrize(
    ("records", "keyword"),
    [
        ([{"id": "a", "text": "x"}] * 2, 'on_duplicate="first", on_duplicate="last", ordinal_ids=True'),
        ([{"id": "a", "text": "x"}, {"text": "y"}], "id_field="),
        ([{"id": "a", "one": "The cask is made of oak.", "two": "The hoop is made of iron."}], "text_field="),
    ],
)
def test_an_error_names_the_keywords_that_cure_it(tmp_path, records, keyword):
    with pytest.raises(tunstore.InputError, match=f"in Python: {keyword}"):
        tunstore.build(records, tmp_path / "a.tun")
