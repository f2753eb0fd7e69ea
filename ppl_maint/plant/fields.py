"""The kinds of value that the keys of several entries hold."""

from typing import Annotated

from pydantic import PlainValidator

from ppl_maint.plant import values
from ppl_maint.plant.names import check_labels

Text = Annotated[str, PlainValidator(values.text)]
Labels = Annotated[tuple[str, ...], PlainValidator(lambda value: check_labels(values.names(value)))]
Names = Annotated[tuple[str, ...], PlainValidator(values.names)]
Flag = Annotated[bool, PlainValidator(values.flag)]
Amount = Annotated[float, PlainValidator(values.amount)]
AnyNumber = Annotated[values.Number, PlainValidator(values.number)]
