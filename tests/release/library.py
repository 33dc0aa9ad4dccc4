"""What `import ttld` offers: names, signatures, members and config keys."""

import dataclasses
import inspect

import msgspec

import ttld
import ttld.models


def python_api():
    for module in (ttld, ttld.models):
        for name in module.__all__:
            yield from describe(f"{module.__name__}.{name}", getattr(module, name))


def describe(name, value):
    yield name
    if inspect.isclass(value):
        yield from _class_facts(name, value)
    elif callable(value):
        yield from _signature_facts(name, value)


def _class_facts(name, cls):
    if issubclass(cls, BaseException):
        yield from (f"{name} is caught as {base.__name__}" for base in cls.__mro__[1:-1])
    else:
        # Results gain fields from release to release, and callers only read them.
        yield from _signature_facts(name, cls, may_require_more=bool(_fields(cls)))
    members = set(_fields(cls))
    for base in cls.__mro__:
        if base.__module__.partition(".")[0] == cls.__module__.partition(".")[0]:
            members.update(vars(base), inspect.get_annotations(base))
    for member in (member for member in members if not member.startswith("_")):
        yield f"{name}.{member}"
        value = getattr(cls, member, None)
        if inspect.isfunction(value) or inspect.ismethod(value):
            yield from _signature_facts(f"{name}.{member}", value)
        else:
            yield f"{name}.{member} is an attribute"


def _fields(cls):
    if dataclasses.is_dataclass(cls):
        return [field.name for field in dataclasses.fields(cls)]
    return getattr(cls, "__struct_fields__", getattr(cls, "_fields", ()))


def _signature_facts(name, function, may_require_more=False):
    yield f"{name}()"
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, each in enumerate(parameters):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"{name}() takes any number of {each.kind.description} arguments"
            continue
        if each.kind != each.KEYWORD_ONLY:
            yield f"{name}() takes {each.name} at position {position}"
        if each.kind != each.POSITIONAL_ONLY:
            yield f"{name}() takes {each.name} by name"
        if each.default is not each.empty:
            yield f"{name}() has a default for {each.name}"
        elif not may_require_more:
            yield f"{name}() requires {each.name}"


def config_keys():
    return _type_facts("config", msgspec.inspect.type_info(ttld.Config))


def _type_facts(path, kind):
    match kind:
        case msgspec.inspect.Metadata():
            yield from _type_facts(path, kind.type)
        case msgspec.inspect.UnionType():
            for member in kind.types:
                yield from _type_facts(path, member)
        case msgspec.inspect.CollectionType():
            yield from _type_facts(f"{path}[]", kind.item_type)
        case msgspec.inspect.LiteralType():
            yield from (f"{path} = {word}" for word in kind.values)
        case msgspec.inspect.StructType():
            yield path
            for field in kind.fields:
                key = f"{path}.{field.encode_name}"
                yield key
                if field.required:
                    yield f"{path} requires {field.encode_name}"
                yield from _type_facts(key, field.type)
