"""Every Python example in the manual runs."""

import re
from pathlib import Path

import pytest

import tunstore

ROOT = Path(__file__).parents[3]


def examples(page):
    return re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def test_no_page_is_forgotten():
    pages = {page.name for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")] if examples(page)}
    # test_spark.py runs the one in scaling.md.
    assert pages == {"README.md", "passages.md", "python.md", "recipes.md", "scaling.md", "storage.md"}


@pytest.mark.parametrize(
    "page", ["README.md", *(f"docs/{name}.md" for name in ["passages", "python", "recipes", "storage"])]
)
def test_the_examples_run(page, tmp_path, monkeypatch, s3):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("IR_DATASETS_HOME", str(tmp_path))
    for name, value in s3[1].items():
        monkeypatch.setenv(f"AWS_{name.upper()}", value)
    monkeypatch.setenv("AWS_ENDPOINT_URL_S3", s3[1]["endpoint"])
    for place in ["corpus.tun", "s3://casks/corpus.tun"]:
        tunstore.build([{"id": "7067032", "text": "A tun. " * 99}], place, codec="lzss")
    tunstore.build(ROOT / "examples/casks.jsonl", "casks.tun")
    Path("docs.tsv").write_text("d1\tA tun holds four hogsheads.\n")
    names = {}
    for example in examples(page):
        # A comment that is a Python literal says what its line gives.
        exec(re.sub(r"^(.+?)  # ([\"\[(].*[\"\])])$", r"assert (\1) == \2", example, flags=re.MULTILINE), names)
    assert "archive" in names
