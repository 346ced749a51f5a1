"""From text to the reference parser's syntax tree, with a line and a cause for each failure."""

import re
from collections.abc import Callable, Iterator, Set
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from antlr4 import BailErrorStrategy, CommonTokenStream, InputStream, PredictionMode, Token
from antlr4.error.Errors import ParseCancellationException
from openqasm3 import ast
from openqasm3 import parser as reference

from layoutc.errors import InputError
from layoutc.planning.limits import MAX_NESTING

Progress = Callable[[float, float], None]

# `openqasm3.parse` is ten times slower than its own parser in SLL mode, names no line for a
# syntax error, and refuses version 2. So its lexer, parser and visitor are driven from here.
_Lexer: Any = reference.qasm3Lexer  # type: ignore[attr-defined]
_Parser: Any = reference.qasm3Parser  # type: ignore[attr-defined]
_Visitor: Any = reference.QASMNodeVisitor

KEYWORDS = frozenset(
    {name.strip("'") for name in _Lexer.literalNames if name.strip("'").isalpha()}
    | {"true", "false", "pragma"}
)
_KEYWORDS_OF_2 = {
    "OPENQASM",
    "include",
    "qreg",
    "creg",
    "gate",
    "if",
    "measure",
    "reset",
    "barrier",
}
_TYPOGRAPHY = str.maketrans("“”„‘’−–\u200b\ufeff", '"""\'\'--  ')
_OPAQUE = re.compile(r"^[ \t]*opaque\s[^;]*;", re.MULTILINE)
_BRACKET_OR_PROSE = re.compile(r'[][(){}]|//.*|/\*(?s:.*?)(?:\*/|\Z)|"[^"\n]*"')
_DEPTH_CHANGE = dict.fromkeys("([{", 1) | dict.fromkeys(")]}", -1)
_TOKENS_PER_REPORT = 4_096
_TOO_DEEP = "brackets, blocks or calls nest too deeply, or without end. Flatten them."


class ProgramError(InputError):
    """Bad input whose message already names its file and line."""


@dataclass(frozen=True)
class Source:
    """A parsed file."""

    name: str
    version: int
    statements: list[Any]

    @contextmanager
    def at(self, node: ast.QASMNode) -> Iterator[None]:
        """Give the node's line to any bad input that has none yet."""
        try:
            yield
        except (InputError, RecursionError) as error:
            if isinstance(error, ProgramError) or not self.name or node.span is None:
                raise
            cause = _TOO_DEEP if isinstance(error, RecursionError) else error
            raise ProgramError(f"{self.name}, line {node.span.start_line}: {cause}") from None


def parse(text: str, name: str, *, version: int = 3, progress: Progress | None = None) -> Source:
    """Parse a program. `version` holds where the text states none, as in an included file."""
    text = re.sub(r"[^\S\n]", " ", text.translate(_TYPOGRAPHY))
    _refuse_deep_brackets(text, name)
    if re.search(r'^ *include *"qelib1', text, re.MULTILINE):
        version = 2
    version = (reference.parse_version(_respelt(text, {"OPENQASM"})) or (version,))[0]
    if version not in (2, 3):
        raise InputError(f"{name} is OpenQASM {version}. Give a program in version 2 or 3.")
    # MEASURE is a keyword in another case, but Input may be a name; then the first try fails.
    if (respelt := _respelt(text, _KEYWORDS_OF_2 if version == 2 else KEYWORDS)) != text:
        with suppress(ProgramError):
            return Source(name, version, _statements(respelt, name, version, progress))
    return Source(name, version, _statements(text, name, version, progress))


def _refuse_deep_brackets(text: str, name: str) -> None:
    """The parser would take seconds to reach the same verdict."""
    depth = 0
    for mark in _BRACKET_OR_PROSE.finditer(text):
        depth += _DEPTH_CHANGE.get(mark[0], 0)
        if depth > MAX_NESTING:
            line = text.count("\n", 0, mark.start()) + 1
            raise ProgramError(f"{name}, line {line}: {_TOO_DEEP}")


def _respelt(text: str, keywords: Set[str]) -> str:
    """The text with these keywords in their proper case, outside comments and strings."""
    spelling = {keyword.lower(): keyword for keyword in keywords}
    return re.sub(r'//.*|"[^"\n]*"|\w+', lambda word: spelling.get(word[0].lower(), word[0]), text)


def _statements(text: str, name: str, version: int, progress: Progress | None) -> list[Any]:
    if version == 2:
        # An opaque gate has no definition to lower, so it is unknown wherever it is used.
        text = _OPAQUE.sub(lambda match: "\n" * match[0].count("\n"), text)
    parser = _Parser(CommonTokenStream(_ReportingLexer(text, version, progress)))
    parser.removeErrorListeners()
    parser._errHandler = BailErrorStrategy()
    parser._interp.predictionMode = PredictionMode.SLL
    try:
        tree = parser.program()
        if not tree.statementOrScope():
            return []
        return list(_Visitor().visitProgram(tree).statements)
    except ParseCancellationException as error:
        line, cause = _syntax_error(parser, error.args[0].offendingToken)
    except reference.QASM3ParsingError as error:
        line, cause = error.line or 1, f"{str(error).partition(': ')[2][:200]}. Mend that place."
    except RecursionError:
        line, cause = parser.getCurrentToken().line, _TOO_DEEP
    except ValueError:
        raise ProgramError(f"{name} holds a number with too many digits. Shorten it.") from None
    raise ProgramError(f"{name}, line {line}: {cause}")


def _syntax_error(parser: Any, token: Any) -> tuple[int, str]:
    found = "the end of the file" if token.type == Token.EOF else repr(token.text[:40])
    before = parser.getTokenStream().tokens[: token.tokenIndex]
    last = next((each for each in reversed(before) if each.channel == Token.DEFAULT_CHANNEL), None)
    if last and last.text not in ";{}," and (last.line < token.line or token.type == Token.EOF):
        return last.line, f"syntax error between {last.text[:40]!r} and {found}. Is a ';' missing?"
    return token.line, f"syntax error at {found}. Mend that place."


class _ReportingLexer(_Lexer):  # type: ignore[misc]
    """The reference lexer, which here also reports progress and knows version 2's words."""

    def __init__(self, text: str, version: int, progress: Progress | None) -> None:
        super().__init__(InputStream(text))
        self.version, self.progress, self.count = version, progress, 0

    def nextToken(self) -> Any:  # noqa: N802
        token = super().nextToken()
        self.count += 1
        if self.progress and self.count % _TOKENS_PER_REPORT == 0:
            self.progress(token.stop, self.inputStream.size)
        if self.version == 2 and token.type == _Lexer.CARET:
            token.type, token.text = _Lexer.DOUBLE_ASTERISK, "**"
        elif self.version == 2 and token.text in KEYWORDS and token.text not in _KEYWORDS_OF_2:
            token.type = _Lexer.Identifier
        return token

    def notifyListeners(self, _: Exception) -> None:  # noqa: N802
        found = self.inputStream.getText(self._tokenStartCharIndex, self.inputStream.index)
        raise reference.QASM3ParsingError(f"syntax error at {found[:40]!r}", self._tokenStartLine)
