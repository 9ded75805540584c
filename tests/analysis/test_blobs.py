from tests.made_up import detection
from vision_app._analysis.tracking.blobs import blobs_of


def test_object_without_strips_has_its_centre_in_the_middle_of_its_box():
    found = detection((4, 4, 10, 10), (40, 20, 2, 8))
    blobs = blobs_of(found._replace(strips=found.strips[:10]))
    assert [blob.centre for blob in blobs] == [(9, 9), (41, 24)]
