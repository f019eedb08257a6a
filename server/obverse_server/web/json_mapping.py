"""Messages to and from protobuf's JSON mapping.

Requests are read here and not by `json_format`, which takes true for 1, "1_0" for 10, "" for an
empty message, and the later of `trialId` and `trial_id`. Beyond the mapping, this takes what MATLAB
and JavaScript write where it can mean one thing only: a lone item for a list of one, [] for a
field that is not set, and null among numbers for NaN.
"""

import json
import math
import re
from collections import Counter
from collections.abc import MutableMapping, MutableSequence
from functools import cache
from typing import Any

from google.protobuf import json_format
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message
from google.protobuf.struct_pb2 import Struct

from obverse.errors import InvalidInputError, suggest

_REAL = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan|inf|infinity)", re.A | re.I)
_WHOLE = re.compile(r"-?[0-9]{1,20}")
_EXACT_WHOLE = 2**53
_BITS = {FieldDescriptor.CPPTYPE_INT32: 31, FieldDescriptor.CPPTYPE_INT64: 63}
_SURROGATE = re.compile("[\ud800-\udfff]")


def write(message: Message) -> bytes:
    """Zeros, falses and empty lists are written too, since scripts stumble on absent fields."""
    fields = json_format.MessageToDict(message, always_print_fields_with_no_presence=True)
    text = json.dumps(_without_point_zero(fields), ensure_ascii=False, separators=(",", ":"))
    return f"{text}\n".encode()


def _without_point_zero(value: Any) -> Any:
    """A whole variable travels as a double, and an input deck that wants 6 would choke on 6.0."""
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) <= _EXACT_WHOLE else value
    if isinstance(value, dict):
        return {key: _without_point_zero(item) for key, item in value.items()}
    return list(map(_without_point_zero, value)) if isinstance(value, list) else value


def read(kind: type[Message], data: bytes) -> Message:
    try:
        document = json.loads(data.decode("utf-8-sig") or "{}", object_pairs_hook=_object)
    except UnicodeDecodeError as error:
        raise InvalidInputError(f"the request is not UTF-8, at byte {error.start}") from None
    except json.JSONDecodeError as error:
        raise InvalidInputError(f"the request is not JSON: {error}") from None
    except ValueError:
        raise InvalidInputError("the request holds a number with too many digits") from None
    except RecursionError:
        raise InvalidInputError("the request is nested too deeply") from None
    message = kind()
    _fill(message, document, "")
    return message


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise InvalidInputError(f"the key {key!r:.60} is given twice in one object")
    return table


@cache
def _fields(descriptor: Any) -> dict[str, Any]:
    return {key: field for field in descriptor.fields for key in (field.name, field.json_name)}


def _fill(message: Message, document: Any, path: str) -> None:
    message.SetInParent()
    if isinstance(message, Struct):
        for key, value in _entries(document, path):
            message[key] = _plain(value, f"{path}.{key}")
        return
    fields, given = _fields(message.DESCRIPTOR), dict[str, str]()
    for key, value in _entries(document, path):
        where = f"{path}.{key}" if path else key
        if (field := fields.get(key)) is None:
            hint = suggest(key[:60], (field.json_name for field in fields.values()))
            raise InvalidInputError(f"{where:.200}: unknown field; {hint}")
        if value is None or value == []:
            continue
        rival = given.setdefault((field.containing_oneof or field).name, key)
        if rival != key:
            raise InvalidInputError(f"{where}: cannot be given beside {rival}")
        _set(message, field, value, where)


def _set(message: Message, field: Any, value: Any, path: str) -> None:
    place: Any = getattr(message, field.name)
    if isinstance(place, Message):
        _fill(place, value, path)
    elif isinstance(place, MutableMapping):
        kind = field.message_type.fields_by_name["value"]
        for key, item in _entries(value, path):
            where = f"{path}.{key:.60}"
            at = _scalar(field.message_type.fields_by_name["key"], key, where)
            if kind.message_type:
                _fill(place[at], item, where)
            else:
                place[at] = _scalar(kind, item, where)
    elif isinstance(place, MutableSequence):
        for index, item in enumerate(value if isinstance(value, list) else [value]):
            if field.message_type:
                _fill(place.add(), item, f"{path}[{index}]")  # type: ignore[attr-defined]
            else:
                place.append(_scalar(field, item, f"{path}[{index}]"))
    else:
        setattr(message, field.name, _scalar(field, value, path))


def _entries(document: Any, path: str) -> list[tuple[str, Any]]:
    if not isinstance(document, dict):
        raise _wrong(path, "an object", document)
    return [(_text(key, path), value) for key, value in document.items()]


def _scalar(field: Any, value: Any, path: str) -> Any:
    match field.cpp_type:
        case FieldDescriptor.CPPTYPE_DOUBLE:
            return _real(value, path)
        case FieldDescriptor.CPPTYPE_STRING:
            return _text(value, path)
        case FieldDescriptor.CPPTYPE_BOOL if not isinstance(value, bool):
            raise _wrong(path, "true or false", value)
        case FieldDescriptor.CPPTYPE_BOOL:
            return value
        case FieldDescriptor.CPPTYPE_ENUM if isinstance(value, str):
            if value not in (known := field.enum_type.values_by_name):
                raise _wrong(path, f"one of {', '.join(list(known)[1:])}", value)
            return known[value].number
    return _whole(value, _BITS.get(field.cpp_type, 31), path)


def _plain(value: Any, path: str) -> Any:
    """An entry of a point or of an algorithm's settings, where nothing nests."""
    if value is None or isinstance(value, list | dict):
        raise _wrong(path, "a number, text, true or false", value)
    if isinstance(value, str):
        return _text(value, path)
    return value if isinstance(value, bool) else _real(value, path)


def _real(value: Any, path: str) -> float:
    if type(value) is float:
        return value
    if value is None:
        return math.nan
    if type(value) is int or (isinstance(value, str) and _REAL.fullmatch(value)):
        return float(str(value))  # By way of text, a huge whole number is infinite, as 1e999 is.
    raise _wrong(path, "a number", value)


def _whole(value: Any, bits: int, path: str) -> int:
    exact = type(value) is float and value.is_integer() and abs(value) <= _EXACT_WHOLE
    if not (type(value) is int or exact or (isinstance(value, str) and _WHOLE.fullmatch(value))):
        raise _wrong(path, "a whole number", value)
    if not -(2**bits) <= int(value) < 2**bits:
        raise _wrong(path, f"a whole number within 2^{bits}", value)
    return int(value)


def _text(value: Any, path: str) -> str:
    if not isinstance(value, str):
        raise _wrong(path, "text", value)
    if _SURROGATE.search(value):
        raise _wrong(path, "text with no half of a surrogate pair", value)
    return value


def _wrong(path: str, wanted: str, value: Any) -> InvalidInputError:
    kinds: dict[type, str] = {list: "a list", dict: "an object"}
    shown = kinds.get(type(value)) or json.dumps(value)
    return InvalidInputError(f"{path or 'the request':.200}: must be {wanted}, not {shown:.60}")
