"""The page that `hdrcodec view --export` writes, opened from a disk."""

import numpy as np
from viewer.reviewer import SHAPE

import hdrcodec
from hdrcodec._cli import main


def test_the_exported_page_takes_drops_and_chosen_files(reviewer, page, tmp_path):
    assert main(["view", "--export", str(tmp_path)]) == 0
    page.goto((tmp_path / "index.html").as_uri())
    drop = """(bytes) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([Uint8Array.from(bytes)], "a.jpg"));
        dispatchEvent(Object.defineProperty(new Event("drop"), "dataTransfer", { value: dataTransfer }));
    }"""
    page.evaluate(drop, list(hdrcodec.encode(np.full(SHAPE, 0.1, np.float16))))
    reviewer.settle()
    (tmp_path / "a.jpg").write_bytes(hdrcodec.encode(np.full(SHAPE, 0.2, np.float16)))
    page.set_files("#picker", tmp_path / "a.jpg")
    page.wait("document.title.includes('opened 2/a.jpg')")
    reviewer.press("w")
    assert reviewer.values_at(SHAPE, 1, 2) == ["0.2", "0.1"]
