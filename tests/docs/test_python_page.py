import re
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "python.md"


def test_each_block_prints_what_the_page_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    page, names = PAGE.read_text(encoding="utf-8"), {}
    blocks = re.findall(r"(?s)```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", page)
    assert len(blocks) == page.count("```python") > 0
    printed = []
    for code, _ in blocks:
        exec(code, names)
        printed.append(capsys.readouterr().out)
    assert printed == [shown for _, shown in blocks]
    assert (tmp_path / "core" / "spikeloop_core.v").exists()
