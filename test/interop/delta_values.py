"""Python values in Millpond's JSON encoding, but for the Z after a timestamp."""

import base64
import datetime
import decimal


def encode(value: object) -> object:
    if hasattr(value, "asDict"):
        return encode(value.asDict())
    if isinstance(value, dict):
        return {str(key): encode(item) for key, item in value.items()}
    if isinstance(value, list):
        return [encode(item) for item in value]
    if isinstance(value, datetime.datetime):
        return value.replace(tzinfo=None).isoformat(timespec="microseconds")
    if isinstance(value, datetime.date):
        return str(value)
    if isinstance(value, decimal.Decimal):
        return format(value, "f")
    if isinstance(value, (bytes, bytearray)):
        return base64.b64encode(value).decode()
    return value
