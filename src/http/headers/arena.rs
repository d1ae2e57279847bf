//! Storage for the text of fields, in which nothing ever moves.
//!
//! C borrows names and values by pointer until their field changes, so a block
//! never grows. It is freed with its last field, which bounds memory however
//! often fields are replaced.

use smallvec::SmallVec;

/// Holds the fields that a program adds to a usual message.
const BLOCK_SIZE: usize = 512;

/// The largest block that [`Arena::reset`] keeps. It holds a browser's request.
const KEPT_BLOCK_SIZE: usize = 4096;

#[derive(Default)]
pub(super) struct Arena {
    blocks: SmallVec<[Block; 1]>,
    /// The block that takes new fields.
    open: usize,
    /// Indexes of freed blocks.
    vacant: Vec<usize>,
}

#[derive(Default)]
struct Block {
    bytes: Vec<u8>,
    fields: usize,
}

/// Where a field's name and value lie. A NUL follows each.
#[derive(Clone, Copy)]
pub(super) struct FieldSpan {
    block: u32,
    name: (u32, u32),
    value: (u32, u32),
}

/// The most bytes that one block can index.
pub(super) const MAX_SIZE: usize = i32::MAX as usize;

impl Arena {
    #[inline]
    pub(super) fn name(&self, span: &FieldSpan) -> &[u8] {
        self.slice(span.block, span.name)
    }

    #[inline]
    pub(super) fn value(&self, span: &FieldSpan) -> &[u8] {
        self.slice(span.block, span.value)
    }

    #[inline]
    fn slice(&self, block: u32, (start, end): (u32, u32)) -> &[u8] {
        &self.blocks[block as usize].bytes[start as usize..end as usize]
    }

    /// Appends the field as a line of a head.
    #[inline]
    pub(super) fn write_line(&self, span: &FieldSpan, out: &mut Vec<u8>) {
        if span.value.0 == span.name.1 + 2 {
            // The usual field lies as it is written, so one copy does.
            let colon = out.len() + (span.name.1 - span.name.0) as usize;
            out.extend_from_slice(self.slice(span.block, (span.name.0, span.value.1)));
            out[colon..colon + 2].copy_from_slice(b": ");
        } else {
            for part in [self.name(span), b": ", self.value(span)] {
                out.extend_from_slice(part);
            }
        }
        out.extend_from_slice(b"\r\n");
    }

    /// Copies a field in. Together, its parts are shorter than [`MAX_SIZE`].
    #[inline(always)]
    pub(super) fn store(&mut self, name: &[u8], value: &[u8]) -> FieldSpan {
        let size = name.len() + value.len() + 3;
        let fits = |block: &Block| block.bytes.capacity() - block.bytes.len() >= size;
        if !self.blocks.get(self.open).is_some_and(fits) {
            self.open = self.add_block(size.max(BLOCK_SIZE));
        }
        let Block { bytes, fields } = &mut self.blocks[self.open];
        *fields += 1;
        let name_start = bytes.len();
        let value_start = name_start + name.len() + 2;
        bytes.extend_from_slice(name);
        bytes.extend_from_slice(b"\0 ");
        bytes.extend_from_slice(value);
        bytes.push(0);
        FieldSpan {
            block: self.open as u32,
            name: (name_start as u32, (name_start + name.len()) as u32),
            value: (value_start as u32, (value_start + value.len()) as u32),
        }
    }

    /// Copies a whole head in, and holds it until [`Self::release_block`].
    pub(super) fn store_head(&mut self, head: &[u8]) -> usize {
        let fits = |block: &Block| block.bytes.is_empty() && block.bytes.capacity() >= head.len();
        let index = match self.blocks.get(self.open).is_some_and(fits) {
            true => self.open,
            false => self.add_block(head.len()),
        };
        let block = &mut self.blocks[index];
        block.bytes.extend_from_slice(head);
        block.fields = 1;
        index
    }

    /// Forgets every field, and keeps one block's memory for the next.
    pub(super) fn reset(&mut self) {
        if let [block] = &mut self.blocks[..]
            && (1..=KEPT_BLOCK_SIZE).contains(&block.bytes.capacity())
        {
            block.bytes.clear();
            block.fields = 0;
            return;
        }
        let total: usize = self.blocks.iter().map(|block| block.bytes.len()).sum();
        *self = Self::default();
        if (1..=KEPT_BLOCK_SIZE).contains(&total) {
            self.add_block(total.next_power_of_two());
        }
    }

    /// Makes a field of two ranges of a stored head, by ending each with a NUL.
    #[inline]
    pub(super) fn claim(
        &mut self,
        block: usize,
        name: (usize, usize),
        value: (usize, usize),
    ) -> FieldSpan {
        let Block { bytes, fields } = &mut self.blocks[block];
        bytes[name.1] = 0;
        bytes[value.1] = 0;
        *fields += 1;
        FieldSpan {
            block: block as u32,
            name: (name.0 as u32, name.1 as u32),
            value: (value.0 as u32, value.1 as u32),
        }
    }

    /// Overwrites a part of a stored head that no field has claimed.
    pub(super) fn patch(&mut self, block: usize, at: usize, text: &[u8]) {
        self.blocks[block].bytes[at..at + text.len()].copy_from_slice(text);
    }

    pub(super) fn release(&mut self, span: &FieldSpan) {
        self.release_block(span.block as usize);
    }

    pub(super) fn release_block(&mut self, index: usize) {
        let block = &mut self.blocks[index];
        block.fields -= 1;
        if block.fields == 0 {
            *block = Block::default();
            self.vacant.push(index);
        }
    }

    fn add_block(&mut self, capacity: usize) -> usize {
        let index = self.vacant.pop().unwrap_or_else(|| {
            self.blocks.push(Block::default());
            self.blocks.len() - 1
        });
        self.blocks[index].bytes = Vec::with_capacity(capacity);
        index
    }

    #[cfg(test)]
    pub(super) fn footprint(&self) -> usize {
        let size = |block: &Block| block.bytes.capacity() + size_of::<Block>();
        self.blocks.iter().map(size).sum()
    }
}
