"""The site's build is the notebooks' test: each must draw a figure, and meet no numerical or deprecation warning."""

import re

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging

LOG = logging.getLogger(__name__)


def check_outputs(app: Sphinx, page: nodes.document) -> None:
    name = app.env.docname
    if app.env.doc2path(name).suffix != ".ipynb" or app.config.nb_execution_mode == "off":
        return
    outputs = [node for node in page.findall(nodes.container) if "cell_output" in node["classes"]]
    if not any(output.next_node(nodes.image) for output in outputs):
        LOG.warning("the notebook draws no figure", location=name)
    for output in outputs:
        for line in re.findall(r"(?:Runtime|Deprecation)Warning.*", output.astext()):
            LOG.warning("the notebook prints %s", line, location=output)


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", check_outputs)
