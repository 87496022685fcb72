"""GNU Radio's symbol_sync_ff behind a matched filter, over a file of float samples.

For each setting it writes the symbols' values to a file, and prints the seconds of CPU that it
took. bench/bits.py runs this with the system's Python, for which GNU Radio is packaged.
"""

import sys
import time

from gnuradio import blocks, digital, gr


def main(samples_file: str, chips: str, *settings: str) -> None:
    """A setting is an error detector and a loop bandwidth, such as GARDNER:0.003."""
    for index, setting in enumerate(settings):
        detector, bandwidth = setting.split(":")
        slicer = digital.constellation_bpsk().base()
        # The loop may pull the clock by 500 ppm, and is critically damped.
        loop = (float(bandwidth), 1.0, 1.0, 500e-6 * int(chips))
        graph = gr.top_block()
        graph.connect(
            blocks.file_source(gr.sizeof_float, samples_file),
            blocks.moving_average_ff(int(chips), 1.0),
            digital.symbol_sync_ff(
                getattr(digital, f"TED_{detector}"), int(chips), *loop, 1, slicer
            ),
            blocks.file_sink(gr.sizeof_float, f"{samples_file}.{index}"),
        )
        begin = time.process_time()
        graph.run()
        print("seconds", time.process_time() - begin)


if __name__ == "__main__":
    main(*sys.argv[1:])
