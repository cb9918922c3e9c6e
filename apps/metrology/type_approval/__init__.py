"""Type approval: clause 8 and Annex E of both ambient standards."""

from apps.metrology.type_approval import en14626, en14662_3

PROGRAMMES = {programme.standard: programme for programme in (en14626.PROGRAMME, en14662_3.PROGRAMME)}
