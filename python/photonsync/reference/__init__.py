"""The same mathematics in plain NumPy and SciPy, written to be read.

Nothing here imports the core. The tests hold the core against these modules. Import each by
name: `ensemble`, `analysis`, `search`, `philox`, `channel`, `correlate` and `simulate`, and for the
receiver's stages `detection`, `rivals`, `timing`, `tracking` and `demodulation`.
"""
