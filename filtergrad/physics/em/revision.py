"""Which solver made a run. It stands alone, so that reading a sweep loads no solver."""

REVISION = 7
"""Of the solver: 2 ended the ports' radiation, 3 added the field `beside` thick copper, 4 let the
default mesh follow a cover, 5 added the `gaps` that a cover nearly closes, 6 mended the ports'
calibration under a high lid, and 7 added that lid's field on the feeds."""
