import numpy as np

from haps_core.markers import marker_model


def test_summaries_made_in_blocks_are_the_same(pbcseq, monkeypatch):
    model = marker_model.MarkerModel.fit(pbcseq, pbcseq.names, history=True, timing=True)
    for at in (0.0, pbcseq.time / 2):
        whole = model.summaries_at(pbcseq, at)
        with monkeypatch.context() as patch:
            patch.setattr(marker_model, "SUMMARISED_AT_ONCE", 100)
            for found, expected in zip(model.summaries_at(pbcseq, at), whole, strict=True):
                np.testing.assert_array_equal(found, expected)
