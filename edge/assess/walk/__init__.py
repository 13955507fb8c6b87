"""What a bout of walking measures. docs/reference/measures.md defines each measure."""

from edge.assess.walk.bout import assess_walk
