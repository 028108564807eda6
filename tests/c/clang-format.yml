# The layout of all C and C++ in the project; `make format-c` applies it.
BasedOnStyle: Google
ColumnLimit: 110
IndentWidth: 4
AccessModifierOffset: -4
DerivePointerAlignment: false
PointerAlignment: Right
IncludeBlocks: Preserve
AllowShortIfStatementsOnASingleLine: AllIfsAndElse
AlwaysBreakTemplateDeclarations: MultiLine
ForEachMacros: [EACH]
