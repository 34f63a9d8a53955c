//! The values that a walk has picked up.

use super::Tag;

/// Where a string lies: in the PDU, or in the tree's buffer if it was unaligned or in fragments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Span(u64);

impl Span {
    const COPIED: u64 = 1 << 63;

    pub(crate) fn of_pdu(start: usize, end: usize) -> Self {
        Self(Self::value(start, end, false))
    }

    pub(super) fn value(start: usize, end: usize, copied: bool) -> u64 {
        (start as u64) << 32 | end as u64 | if copied { Self::COPIED } else { 0 }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token {
    pub tag: Tag,
    /// How many of the following tokens lie inside it.
    pub inside: u32,
    pub value: u64,
}

/// Its buffers are reused from one PDU to the next.
#[derive(Default)]
pub(crate) struct Tree {
    pub(super) tokens: Vec<Token>,
    pub(super) copies: Vec<u8>,
}

impl Tree {
    /// The outermost value, which stands for the message.
    pub(crate) fn root(&self) -> Option<Node<'_>> {
        Node::first(&self.tokens)
    }

    /// Takes another's values, into the buffers that it has.
    pub(crate) fn copy_from(&mut self, other: &Self) {
        self.tokens.clone_from(&other.tokens);
        self.copies.clone_from(&other.copies);
    }

    /// The octets that its values take.
    pub(crate) fn size(&self) -> usize {
        size_of_val(&self.tokens[..]) + self.copies.len()
    }

    /// The octets of a string of the PDU that was walked last.
    pub(crate) fn octets<'a>(&'a self, pdu: &'a [u8], Span(span): Span) -> &'a [u8] {
        let source = if span & Span::COPIED == 0 { pdu } else { &self.copies };
        source.get(((span & !Span::COPIED) >> 32) as usize..span as u32 as usize).unwrap_or_default()
    }
}

/// A picked-up value and those inside it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Node<'a> {
    pub tag: Tag,
    pub value: u64,
    inside: &'a [Token],
}

impl<'a> Node<'a> {
    fn first(tokens: &'a [Token]) -> Option<Self> {
        let (&Token { tag, inside, value }, rest) = tokens.split_first()?;
        Some(Self { tag, value, inside: rest.get(..inside as usize)? })
    }

    pub(crate) fn span(self) -> Span {
        Span(self.value)
    }

    /// The values directly inside it, in the order of the encoding.
    pub(crate) fn children(self) -> impl Iterator<Item = Node<'a>> {
        let mut rest = self.inside;
        std::iter::from_fn(move || Node::first(rest).inspect(|node| rest = &rest[1 + node.inside.len()..]))
    }

    pub(crate) fn all(self, tag: Tag) -> impl Iterator<Item = Node<'a>> {
        self.children().filter(move |child| child.tag == tag)
    }

    /// The last such child. A later release's wider field follows the one that it replaces.
    pub(crate) fn child(self, tag: Tag) -> Option<Node<'a>> {
        self.all(tag).last()
    }

    pub(crate) fn has(self, tag: Tag) -> bool {
        self.all(tag).next().is_some()
    }

    /// Whether such a child is true, or is other than the first of its alternatives.
    pub(crate) fn is(self, tag: Tag) -> bool {
        self.all(tag).any(|child| child.value != 0)
    }

    /// The tags of all that is inside it, at any depth.
    pub(crate) fn descendants(self) -> impl Iterator<Item = Tag> {
        self.inside.iter().map(|token| token.tag)
    }

    /// The value of the last such child.
    pub(crate) fn get<T: TryFrom<u64>>(self, tag: Tag) -> Option<T> {
        self.child(tag)?.value.try_into().ok()
    }
}
