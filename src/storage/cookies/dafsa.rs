//! The public suffix list in libpsl's binary form, which is all that some systems install.
//!
//! After a heading comes a graph in which each path spells a rule. A node is a label and then
//! the offsets of its children. The top bit marks the last byte of a label, and the last
//! offset of a list. A label that ends in a byte below 0x90 ends a rule, and gives its flags.

use crate::gobject::utf8;

const HEADING: &[u8] = b".DAFSA@PSL_0   \n";
const LAST: u8 = 0x80;
const EXCEPTION: u8 = 1;
const WILDCARD: u8 = 2;

/// Starts a character beyond ASCII. Each rule that has one is listed in Punycode too.
const MULTIBYTE: u8 = 0x1f;

/// A damaged graph can have exponentially many paths. The real list takes far fewer steps.
const MOST_STEPS: usize = 4_000_000;

/// The longest name in the DNS.
const LONGEST_RULE: usize = 255;

/// The list as text, or `None` if the file is damaged.
pub(super) fn rules(file: &[u8]) -> Option<String> {
    let mut walk = Walk {
        graph: file.strip_prefix(HEADING)?,
        rule: String::new(),
        // The parser of the text form skips whatever is in no section.
        text: "// ===BEGIN ICANN DOMAINS===\n".into(),
        steps_left: MOST_STEPS,
    };
    walk.children(0)?;
    Some(walk.text)
}

struct Walk<'a> {
    graph: &'a [u8],
    /// The labels on the way to the current node.
    rule: String,
    text: String,
    steps_left: usize,
}

impl Walk<'_> {
    fn next_byte(&mut self, at: &mut usize) -> Option<u8> {
        self.steps_left = self.steps_left.checked_sub(1)?;
        *at += 1;
        self.graph.get(*at - 1).copied()
    }

    /// Visits the nodes of the list at `at`. Each offset counts from the one before.
    fn children(&mut self, mut at: usize) -> Option<()> {
        let (mut child, length) = (at, self.rule.len());
        loop {
            let first = self.next_byte(&mut at)?;
            let (mut offset, more_bytes) = match first & 0x60 {
                0x60 => (usize::from(first & 0x1f), 2),
                0x40 => (usize::from(first & 0x1f), 1),
                _ => (usize::from(first & 0x3f), 0),
            };
            for _ in 0..more_bytes {
                offset = offset << 8 | usize::from(self.next_byte(&mut at)?);
            }
            child = child.checked_add(offset)?;
            self.node(child)?;
            self.rule.truncate(length);
            if first & LAST != 0 {
                return Some(());
            }
        }
    }

    fn node(&mut self, mut at: usize) -> Option<()> {
        while self.rule.len() <= LONGEST_RULE {
            let byte = self.next_byte(&mut at)?;
            match (byte & !LAST, byte & LAST != 0) {
                (MULTIBYTE, _) => return Some(()),
                (flags @ ..0x10, true) => return self.end_rule(flags),
                (..=b' ', _) => return None,
                (character, is_last) => {
                    self.rule.push(character.into());
                    if is_last {
                        return self.children(at);
                    }
                }
            }
        }
        None
    }

    fn end_rule(&mut self, flags: u8) -> Option<()> {
        self.steps_left = self.steps_left.checked_sub(self.rule.len())?;
        let prefix = match flags {
            _ if flags & EXCEPTION != 0 => "!",
            _ if flags & WILDCARD != 0 => "*.",
            _ => "",
        };
        let decoded = utf8::decode_punycode(&self.rule);
        (self.text).extend([prefix, decoded.as_deref().unwrap_or(&self.rule), "\n"]);
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(graph: &[u8]) -> Option<Vec<String>> {
        let text = rules(&[HEADING, graph].concat())?;
        Some(text.lines().skip(1).map(String::from).collect())
    }

    const GRAPH: &[u8] = b"\x02\x88c\xeb\x02\x81\x86.a\x85org\x84";

    #[test]
    fn each_path_is_a_rule_with_its_flags() {
        assert_eq!(read(GRAPH).unwrap(), ["*.ck", "!ck.a", "org"]);
    }

    #[test]
    fn a_cut_graph_or_an_endless_rule_is_refused() {
        for length in 0..GRAPH.len() {
            assert_eq!(read(&GRAPH[..length]), None, "{length}");
        }
        let rule_of = |length| read(&[&b"\x81"[..], &b"a".repeat(length), b"\x84"].concat());
        assert!(rule_of(LONGEST_RULE).is_some() && rule_of(LONGEST_RULE + 1).is_none());
    }
}
