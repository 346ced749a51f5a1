"""Parsing a program with the reference parser, and naming the line and cause of a failure.

The reference grammar is that of today's OpenQASM 3. Version 2, and what other tools write beyond
the grammar, are rewritten token by token, so that every line keeps its number. Long passages of
plain statements are only found here, and are left for `plain` to read.
"""

import re
from collections import deque
from collections.abc import Iterator, Set
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from antlr4 import BailErrorStrategy, CommonTokenStream, InputStream, PredictionMode, Token
from antlr4.error.Errors import ParseCancellationException
from openqasm3 import ast
from openqasm3 import parser as reference

from layoutc.base import Progress
from layoutc.errors import InputError
from layoutc.planning.program import MAX_NESTING, MAX_PARSED_BYTES
from layoutc.planning.qasm.library import BRAKET_NAMES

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
_LIBRARY_OF_2 = re.compile(r'^ *include *"(qelib1|hqslib1)', re.MULTILINE)
_BRAKET_MARK = re.compile(
    r"^#pragma braket |^OPENQASM 3.0; *\n(input .*\n)*bit\[\d+\] b; *$", re.MULTILINE
)
_WORDS_OF_3 = KEYWORDS - _KEYWORDS_OF_2
_SUPPLIED = "<supplied>"
"""The text of a token that the grammar needs and that the program left out."""
_BRACKET_OR_PROSE = re.compile(r'[][(){}]|//.*|/\*(?s:.*?)(?:\*/|\Z)|"[^"\n]*"')
_DEPTH_CHANGE = dict.fromkeys("([{", 1) | dict.fromkeys(")]}", -1)
_GAP = r"(?:\s++|//.*+)*+"
_PLAIN_STATEMENT = (
    rf"{_GAP}(?!(?i:else|for|while|pragma|include|opaque|openqasm)\b)[A-Za-z_]"
    rf"(?:[\w\s()\[\],.$+\-*^<>=!@]++|/(?![/*]))*+;(?!{_GAP}(?:(?i:else)\b|/\*))"
)
_PLAIN_STATEMENTS = re.compile(rf"(?:{_PLAIN_STATEMENT}){{1,4096}}+")
_END_OR_PROSE = re.compile(r'[;{}]|//.*|/\*(?s:.*?)(?:\*/|\Z)|"[^"\n]*"|(?:\bpragma\b|(?m:^) *@).*')
_FEWEST_IN_A_PASSAGE = 50
_TOKENS_PER_REPORT = 4_096
_TOO_DEEP = "brackets, blocks or calls nest too deeply, or without end. Flatten them."


class ProgramError(InputError):
    """Bad input whose message already names its file and line."""


class OpaqueGate(ast.QuantumGateDefinition):
    """A gate that is declared with `opaque`, and so has no definition."""


@dataclass(frozen=True)
class Passage:
    """A stretch of statements outside all braces, each of which ends at its semicolon."""

    file_text: str = field(repr=False)
    start: int
    end: int
    line: int

    @property
    def span(self) -> ast.Span:
        """Its last line, by which a limit on the whole passage has been passed."""
        last = self.line + self.text.count("\n")
        return ast.Span(last, 0, last, 0)

    @property
    def text(self) -> str:
        return self.file_text[self.start : self.end]


@dataclass(frozen=True)
class Source:
    """A parsed file."""

    name: str
    version: int
    statements: list[Any]
    is_braket: bool = False
    """Whether it is in Braket's dialect, where the gate `U` has another global phase."""

    @contextmanager
    def at(self, node: ast.QASMNode | Passage) -> Iterator[None]:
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
    parts = [*_parts(text)]
    parsed = [part for part in parts if not isinstance(part, Passage)]
    if sum(len(each) for each, _ in parsed) > MAX_PARSED_BYTES:
        raise InputError(
            f"{name} has more than {MAX_PARSED_BYTES // 2**20} MiB outside its long passages of "
            "plain statements, the limit. Write its gates outside all braces, or plan a part."
        )
    head = "\n".join(_plainly_spelt(each) for each, _ in parsed)
    if _LIBRARY_OF_2.search(head):
        version = 2
    version = (reference.parse_version(_respelt(head, {"OPENQASM"})) or (version,))[0]
    if version not in (2, 3):
        raise InputError(f"{name} is OpenQASM {version}. Give a program in version 2 or 3.")
    statements: list[Any] = []
    for part in parts:
        statements += (
            [part] if isinstance(part, Passage) else _parsed(*part, name, version, progress)
        )
    return Source(name, version, statements, version == 3 and _is_braket(statements, text, head))


def parse_statement(text: str, source: Source, line: int) -> Any:
    """Parse one statement of a passage, which is given without its semicolon."""
    return _parsed(f"{text};", line, source.name, source.version, None)[0]


def _parts(text: str) -> Iterator[Passage | tuple[str, int]]:
    """Split a text into passages and the text between them, which comes with its first line."""
    done, line, depth, at = 0, 1, 0, 0
    while mark := _END_OR_PROSE.search(text, at):
        at, depth = mark.end(), depth + {"{": 1, "}": -1}.get(mark[0], 0)
        while mark[0] == ";" and not depth and (plain := _PLAIN_STATEMENTS.match(text, at)):
            start, at = plain.span()
            if text.count(";", start, at) >= _FEWEST_IN_A_PASSAGE:
                if start > done:
                    yield text[done:start], line
                    line += text.count("\n", done, start)
                yield Passage(text, start, at, line)
                done, line = at, line + text.count("\n", start, at)
    yield text[done:], line


def _plainly_spelt(text: str) -> str:
    return re.sub(r"[^\S\n ]", " ", text.translate(_TYPOGRAPHY))


def _parsed(text: str, line: int, name: str, version: int, progress: Progress | None) -> list[Any]:
    text = _plainly_spelt(text)
    _refuse_deep_brackets(text, line, name)
    # MEASURE is a keyword in another case, but Input may be a name; then the first try fails.
    if (respelt := _respelt(text, _KEYWORDS_OF_2 if version == 2 else KEYWORDS)) != text:
        with suppress(ProgramError):
            return _statements(respelt, line, name, version, progress)
    return _statements(text, line, name, version, progress)


def _is_braket(statements: list[Any], text: str, head: str) -> bool:
    """Braket includes no library and defines no gate.

    It shows itself by its pragmas, by the register that it measures into, or by its gates' names.
    """
    if any(isinstance(node, ast.Include | ast.QuantumGateDefinition) for node in statements):
        return False
    called = {node.name.name for node in statements if isinstance(node, ast.QuantumGate)}
    for passage in (node for node in statements if isinstance(node, Passage)):
        called.update(re.findall(r"(?m)(?:^|;) *(\w+)", passage.text))
    return bool(called & BRAKET_NAMES or _BRAKET_MARK.search(head) or _BRAKET_MARK.search(text))


def _refuse_deep_brackets(text: str, line: int, name: str) -> None:
    """Refuse brackets that nest too deeply, which the parser would take seconds to do."""
    depth = 0
    for mark in _BRACKET_OR_PROSE.finditer(text):
        depth += _DEPTH_CHANGE.get(mark[0], 0)
        if depth > MAX_NESTING:
            line += text.count("\n", 0, mark.start())
            raise ProgramError(f"{name}, line {line}: {_TOO_DEEP}")


def _respelt(text: str, keywords: Set[str]) -> str:
    """The text with these keywords in their proper case, outside comments and strings."""
    spelling = {keyword.lower(): keyword for keyword in keywords}
    return re.sub(r'//.*|"[^"\n]*"|\w+', lambda word: spelling.get(word[0].lower(), word[0]), text)


def _statements(
    text: str, line: int, name: str, version: int, progress: Progress | None
) -> list[Any]:
    lexer = _DialectLexer(text, version, progress)
    lexer.line = line
    parser = _Parser(CommonTokenStream(lexer))
    parser.removeErrorListeners()
    parser._errHandler = BailErrorStrategy()
    parser._interp.predictionMode = PredictionMode.SLL
    try:
        tree = parser.program()
        if not tree.statementOrScope():
            return []
        return list(_DialectVisitor().visitProgram(tree).statements)
    except ParseCancellationException as error:
        line, cause = _syntax_error(parser, error.args[0].offendingToken, version)
    except reference.QASM3ParsingError as error:
        line, cause = (
            error.line or line,
            f"{str(error).partition(': ')[2][:200]}. Move or remove it.",
        )
    except RecursionError:
        line, cause = parser.getCurrentToken().line, _TOO_DEEP
    except ValueError:
        raise ProgramError(f"{name} holds a number with too many digits. Shorten it.") from None
    raise ProgramError(f"{name}, line {line}: {cause}")


def _syntax_error(parser: Any, token: Any, version: int) -> tuple[int, str]:
    """The line of a syntax error, and its most likely cause."""
    found = "the end of the file" if token.type == Token.EOF else repr(token.text[:40])
    before = parser.getTokenStream().tokens[: token.tokenIndex]
    start = max((at + 1 for at, each in enumerate(before) if each.text in ";{}"), default=0)
    statement = [each for each in before[start:] if each.text != _SUPPLIED]
    words = [each.text for each in (*statement, token)]
    if version == 2 and (words[0] in _WORDS_OF_3 or token.text == "@"):
        return token.line, (
            f"{words[0] if words[0] in _WORDS_OF_3 else '@'!r} belongs to OpenQASM 3, and this "
            "file is in version 2. Begin it with `OPENQASM 3.0;`."
        )
    if not statement:
        if token.type == Token.EOF:
            return token.line, "syntax error at the end of the file. A '}' is missing; add it."
        return token.line, f"syntax error at {found}, which cannot begin a statement. Remove it."
    last = statement[-1]
    for opening, closing in ("()", "[]"):
        if words[:-1].count(opening) > words[:-1].count(closing) and last.text not in "([,":
            return token.line, f"syntax error at {found}. Is a {closing!r} or an operand missing?"
    if last.text != "," and (last.line < token.line or token.type == Token.EOF):
        return last.line, f"syntax error between {last.text[:40]!r} and {found}. Is a ';' missing?"
    if version == 3 and token.text in KEYWORDS:
        return token.line, (
            f"syntax error at {found}, which is a keyword of OpenQASM 3. If it is meant as a "
            "name, choose another. If it begins a statement, put a ';' before it."
        )
    return token.line, (
        f"syntax error at {found}, which cannot follow {last.text[:40]!r}. "
        "Remove one of them, or add what is missing between them."
    )


class _DialectLexer(_Lexer):  # type: ignore[misc]
    """The reference lexer, with other dialects rewritten into the tokens of today's grammar."""

    def __init__(self, text: str, version: int, progress: Progress | None) -> None:
        super().__init__(InputStream(text))
        self.version, self.progress, self.count = version, progress, 0
        self.waiting: deque[Any] = deque()

    def nextToken(self) -> Any:  # noqa: N802
        if not self.waiting:
            tokens = [self._next_as_written()]
            while tokens[-1].type not in (_Lexer.SEMICOLON, Token.EOF):
                tokens.append(self._next_as_written())
            if self.version == 2:
                _read_as_version_2(tokens)
            self.waiting += _completed(tokens)
        return self.waiting.popleft()

    def _next_as_written(self) -> Any:
        token = super().nextToken()
        self.count += 1
        if self.progress and self.count % _TOKENS_PER_REPORT == 0:
            self.progress(token.stop, self.inputStream.size)
        return token

    def notifyListeners(self, _: Exception) -> None:  # noqa: N802
        found = self.inputStream.getText(self._tokenStartCharIndex, self.inputStream.index)
        cause = f"syntax error at {found[:40]!r}, which is no part of OpenQASM"
        raise reference.QASM3ParsingError(cause, self._tokenStartLine)


def _read_as_version_2(tokens: list[Any]) -> None:
    """In version 2 the keywords of version 3 are ordinary names, and `^` is a power.

    Quantinuum's programs also have assignments and longer conditions, in which `^` is XOR.
    """
    is_assignment = any(token.type == _Lexer.EQUALS for token in tokens)
    condition_end = -1
    for at, token in enumerate(tokens):
        if token.type == _Lexer.IF:
            condition_end = _after_brackets(tokens, at + 1)
        elif token.type == _Lexer.CARET and not is_assignment and at >= condition_end:
            token.type, token.text = _Lexer.DOUBLE_ASTERISK, "**"
        elif token.text in _WORDS_OF_3:
            token.type = _Lexer.Identifier


def _completed(tokens: list[Any]) -> Iterator[Any]:
    """The tokens up to a semicolon, with what the grammar needs and a program may leave out."""
    supply_before: dict[int, int] = {}
    is_opaque, is_alias = False, any(token.type == _Lexer.LET for token in tokens)

    def kind(at: int) -> int:
        return int(tokens[min(at, len(tokens) - 1)].type)

    for at, token in enumerate(tokens):
        if token.type == _Lexer.POW and kind(_after_brackets(tokens, at + 1)) != _Lexer.AT:
            token.type = _Lexer.Identifier  # This is the function, and not the gate modifier.
        elif token.type == _Lexer.FOR and kind(at + 2) == _Lexer.IN:
            supply_before[at + 1] = _Lexer.INT  # Early Qiskit gave a loop's variable no type.
        elif token.type == _Lexer.Identifier == kind(at + 1) and token.text == "opaque":
            token.type, is_opaque = _Lexer.GATE, True
        elif token.type == _Lexer.DOUBLE_PLUS and not is_alias:
            token.type = _Lexer.PIPE  # The grammar lacks the `++` of arrays, so `|` carries it.
        elif token.type == _Lexer.PLUS:
            token.type = _Lexer.MINUS  # It lacks a unary plus too. The text tells the two apart.
        if token.type == _Lexer.GATE:
            qubits = _after_brackets(tokens, at + 2)
            if kind(qubits) in (_Lexer.LBRACE, _Lexer.SEMICOLON):
                supply_before[qubits] = _Lexer.Identifier  # Qiskit's global phase has no qubit.
    for at, token in enumerate(tokens):
        if at in supply_before:
            yield _supplied(supply_before[at], token)
        if is_opaque and token.type == _Lexer.SEMICOLON:
            yield from (_supplied(_Lexer.LBRACE, token), _supplied(_Lexer.RBRACE, token))
        else:
            yield token


def _after_brackets(tokens: list[Any], start: int) -> int:
    """The position after the round brackets that open at `start`, or `start` if none do."""
    depth = 0
    for at in range(start, len(tokens)):
        depth += {_Lexer.LPAREN: 1, _Lexer.RPAREN: -1}.get(tokens[at].type, 0)
        if depth <= 0:
            return at + 1 if at > start else start
    return len(tokens)


def _supplied(kind: int, beside: Any) -> Any:
    token = beside.clone()
    token.type, token.text = kind, _SUPPLIED
    return token


class _DialectVisitor(_Visitor):  # type: ignore[misc]
    """The reference visitor, which here undoes in the tree what the lexer has rewritten."""

    def visitBitwiseOrExpression(self, context: Any) -> Any:  # noqa: N802
        if context.op.text == "++":
            return ast.Concatenation(*map(self.visit, context.expression()))
        return super().visitBitwiseOrExpression(context)

    def visitUnaryExpression(self, context: Any) -> Any:  # noqa: N802
        if context.op.text == "+":
            return self.visit(context.expression())
        return super().visitUnaryExpression(context)

    def visitForStatement(self, context: Any) -> Any:  # noqa: N802
        node = super().visitForStatement(context)
        if context.scalarType().getText() == _SUPPLIED:
            node.type = None
        return node

    def visitGateStatement(self, context: Any) -> Any:  # noqa: N802
        node = super().visitGateStatement(context)
        node.qubits = [qubit for qubit in node.qubits if qubit.name != _SUPPLIED]
        if context.scope().start.text != _SUPPLIED:
            return node
        opaque = OpaqueGate(node.name, node.arguments, node.qubits, [])
        opaque.span = node.span
        return opaque
