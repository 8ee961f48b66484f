//! Between the device's buffers and the fields of the saved state.

use bytemuck::Zeroable;

use super::GpuEngine;
use super::layout::{self, Cell, Texel, Texels};
use crate::circuit::Population::{Golgi, Granule};
use crate::engine::Field;
use crate::engine::state::OUTPUT_POPULATIONS;
use crate::error::Result;

const TEXEL_FIELDS: [Field; 4] =
    [Field::GranuleAmpa, Field::GranuleNmda, Field::GranuleVoltage, Field::GranuleAhp];

impl GpuEngine {
    /// Where the Golgi spikes that act in the next step start in the mail.
    fn arriving_word(&self) -> usize {
        (self.step % 2) as usize * self.shape.clusters()
    }

    pub(super) fn save_field(&self, field: Field) -> Result<Vec<f32>> {
        let (device, buffers) = (&self.device, &self.buffers);
        match field {
            Field::GranuleAmpa | Field::GranuleNmda | Field::GranuleVoltage | Field::GranuleAhp => {
                let part = TEXEL_FIELDS.iter().take_while(|&&each| each != field).count();
                device.read_texels(&buffers.granule[buffers.current], |bytes| {
                    let floats = bytes.as_chunks().0;
                    buffers
                        .texels
                        .places()
                        .map(|place| f32::from_le_bytes(floats[4 * place + part]))
                        .collect()
                })
            }
            Field::ClusterInhibition => {
                let traces: Vec<[f32; 2]> = device.read(&buffers.inhibition)?;
                let mail: Vec<u32> = device.read(&buffers.mail)?;
                let clusters = traces.into_iter().zip(&mail[self.arriving_word()..]);
                Ok(clusters
                    .flat_map(|([fast, slow], &arriving)| [fast, slow, arriving as f32])
                    .collect())
            }
            Field::Golgi | Field::Output => {
                let cells: Vec<Cell> = device.read(&buffers.cells)?;
                let (golgi, output) = cells.split_at(self.shape.clusters());
                let floats =
                    |&Cell { voltage, ahp, traces: [x, y, z], .. }| [voltage, ahp, x, y, z];
                Ok(if field == Field::Golgi { golgi } else { output }
                    .iter()
                    .flat_map(floats)
                    .collect())
            }
        }
    }

    pub(super) fn restore_fields(
        &mut self,
        mut read: impl FnMut(Field) -> Result<Vec<f32>>,
    ) -> Result<()> {
        let (device, buffers) = (&self.device, &self.buffers);
        let mut texels = vec![Texel::default(); Texels::WIDTH * buffers.texels.height()];
        for (part, field) in TEXEL_FIELDS.into_iter().enumerate() {
            let values = buffers.texels.places().zip(read(field)?);
            values.for_each(|(place, value)| texels[place][part] = value);
        }
        device.write_texels(&buffers.granule[buffers.current], &texels);

        let mut mail = vec![0; layout::mail_words(&self.shape)];
        let mut traces = Vec::new();
        for (&[fast, slow, arriving], word) in
            read(Field::ClusterInhibition)?.as_chunks().0.iter().zip(self.arriving_word()..)
        {
            traces.push([fast, slow]);
            mail[word] = arriving as u32;
        }
        device.write(&buffers.inhibition, &traces);
        device.write(&buffers.mail, &mail);

        let floats = [read(Field::Golgi)?, read(Field::Output)?].concat();
        let cell = |&[voltage, ahp, x, y, z]: &[f32; 5]| Cell {
            voltage,
            ahp,
            traces: [x, y, z],
            ..Cell::zeroed()
        };
        device.write(&buffers.cells, &Vec::from_iter(floats.as_chunks().0.iter().map(cell)));
        self.look_ahead_is_stale = true;
        device.check()
    }

    pub(super) fn put_at_rest(&mut self) -> Result<()> {
        let (shape, constants) = (self.shape, self.constants);
        let cells = |population| {
            [constants.of(population).rest, 0.0, 0.0, 0.0, 0.0].repeat(shape.cells(population))
        };
        self.restore_fields(|field| {
            Ok(match field {
                Field::GranuleVoltage => vec![constants.of(Granule).rest; shape.granule_cells()],
                Field::Golgi => cells(Golgi),
                Field::Output => OUTPUT_POPULATIONS.map(cells).concat(),
                _ => vec![0.0; field.len(&shape)],
            })
        })
    }
}
