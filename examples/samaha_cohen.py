"""Figures 1 to 6 of Samaha & Cohen: the 1/f slope biases frequency sliding."""

import matplotlib.pyplot as plt
import numpy as np
from _common import STYLE, make_parser, print_beside_paper, read_channel, save
from scipy import stats

import spectral_confounds as sc

BAND = (8, 12)
EXPONENTS = np.linspace(0.1, 2, 8)
AMPLITUDES = np.linspace(0.1, 15, 8)
THREE_AMPLITUDES = [0, 3, 7]
# The paper's text gives the first two bands; the others lie just below and above its peak.
OTHER_BANDS = {"Wide": (5, 15), "Narrow": (9.5, 10.5), "Too low": (5, 9), "Too high": (11, 15)}
# The ways to run sliding in Figure 6, with each one's `demodulate`.
READINGS = {"Raw": False, "Amplitudes divided": "amplitude", "Logarithms divided": "log"}
COLORS = ("0.45", "#0072B2", "#D55E00", "#009E73")
FREQUENCIES = np.linspace(8.5, 11.5, 7)
OFF_CENTRE = {"exponent": 1.45, "amplitude": 8.6, "frequency_sd": 0.5}
SHADES = plt.get_cmap("viridis")(np.linspace(0.9, 0, 8))


def mean_spectrum(data, sfreq, **options):
    return sc.aperiodic.power_spectrum(data, sfreq, taper="hamming", **options).mean(log=True)


def simulated_spectrum(exponent, amplitude, n_trials, rng):
    trials = sc.simulate.alpha_trials(n_trials, exponent=exponent, amplitude=amplitude, rng=rng)
    return mean_spectrum(trials.data, trials.sfreq)


def load_epochs(path, channel):
    """Return one channel's epochs in microvolts, their rate, their times and a title."""
    if path is None:
        trials = sc.simulate.alpha_trials(973, exponent=1.45, amplitude=9, frequency=10.5, rng=1)
        return trials.data, trials.sfreq, trials.times - 1, "simulated, 10.5 Hz"
    data, recording = read_channel(path, channel)
    sfreq, times = recording.info["sfreq"], recording.times
    if data.ndim == 1:  # a continuous recording has no stimulus: cut it into trials of 3 s
        times = np.arange(round(3 * sfreq)) / sfreq - 1
        data = data[: data.size - data.size % times.size].reshape(-1, times.size)
    return data, sfreq, times, f"recorded, {channel}"


def draw_chirp(signal_ax, phase_ax, frequency_ax):
    chirp, times = sc.simulate.chirp(768, 256, (2, 20)), np.arange(768) / 256
    analytic = sc.freqslide.analytic_signal(chirp, 256)
    estimate = sc.freqslide.median_of_medians(sc.freqslide.phase_derivative(analytic, 256), 256)
    signal_ax.plot(times, chirp, lw=0.6)
    signal_ax.set(title="B  Simulated chirp", ylabel="Signal", xticklabels=[])
    phase_ax.plot(times, np.angle(analytic), lw=0.6)
    phase_ax.set(ylabel="Phase (rad)", xticklabels=[])
    phase_ax.set_yticks([-np.pi, 0, np.pi], ["−π", "0", "π"])
    sc.plot.time_course(times, estimate, label="estimate", ax=frequency_ax)
    frequency_ax.plot(times, np.linspace(2, 20, 768), "k--", lw=0.8, label="truth")
    frequency_ax.set(ylabel="Frequency (Hz)", ylim=(0, 22))
    frequency_ax.legend(frameon=False, fontsize="small")


def draw_recording(spectrum_ax, sliding_ax, data, sfreq, times, source):
    stimulus, shown = (times >= 0) & (times <= 0.8), (times >= -0.5) & (times <= 1.5)
    spectrum = mean_spectrum(data[:, stimulus], sfreq, pad_to=20)
    # Padding only locates the peak: its extra bins are not independent, as a fit assumes.
    unpadded = mean_spectrum(data[:, stimulus], sfreq)
    fit = sc.aperiodic.fit_robust(unpadded.freqs, unpadded.power, (2, 40))
    peak = sc.freqslide.peak_frequency(spectrum.freqs, spectrum.power, BAND)
    fitted = (spectrum.freqs >= 2) & (spectrum.freqs <= 40)
    freqs = spectrum.freqs[fitted]
    line = 10**fit.offset / freqs**fit.exponent
    ax = sc.plot.spectrum(freqs, spectrum.power[fitted], background=line, ax=spectrum_ax)
    ax.set(title=f"C  Spectrum, 0 to 0.8 s ({source})", ylabel="Power (µV²/Hz)")
    edges = np.interp(BAND, spectrum.freqs, spectrum.power)
    ax.plot(BAND, edges, "ko", mfc="none")
    for hertz, power, place in zip(BAND, edges, [(-70, -45), (25, 10)], strict=True):
        arrow = {"textcoords": "offset points", "arrowprops": {"arrowstyle": "->", "shrinkB": 5}}
        ax.annotate(f"{hertz} Hz: {power:.2g} µV²/Hz", (hertz, power), place, **arrow)

    sliding = sc.freqslide.frequency_sliding(data, sfreq, BAND)
    mean, sem = sliding[:, shown].mean(axis=0), stats.sem(sliding[:, shown])
    ax = sliding_ax
    ax.axvspan(0, 0.8, color="0.92")
    ax.axhline(peak, color="k", ls="--", lw=1, label="spectral peak")
    band = [mean - sem, mean + sem]
    sc.plot.time_course(times[shown], mean, interval=band, label="sliding ± 1 SEM", ax=ax)
    ax.set(title=f"D  Frequency sliding ({source})", ylabel="Frequency (Hz)")
    ax.margins(y=0.2)
    ax.legend(loc="lower center", ncols=2, frameon=False, fontsize="small")
    return [
        (f"Exponent ({source})", "1.45", f"{fit.exponent:.2f}"),
        (f"Power at 8 Hz over 12 Hz ({source})", "above 1", f"{edges[0] / edges[1]:.2f}"),
        (f"Spectral peak, Hz ({source})", "10.47", f"{peak:.2f}"),
        (f"Sliding 0 to 0.8 s, Hz ({source})", "10.09", f"{sliding[:, stimulus].mean():.3f}"),
        (f"Sliding -0.5 to 1.5 s, Hz ({source})", "-", f"{mean.mean():.3f}"),
    ]


def figure_1(options, n_trials):
    figure = plt.figure(figsize=(10, 7.5), layout="constrained")
    top, bottom = figure.subfigures(2, height_ratios=(3, 2))
    trials, chirp = top.subfigures(1, 2, width_ratios=(2, 1))
    rows = trials.subplots(2, 2, width_ratios=(3, 2))
    for (left, right), exponent, amplitude in zip(rows, (0.37, 1.73), (2.2, 10.7), strict=True):
        trial = sc.simulate.alpha_trials(1, exponent=exponent, amplitude=amplitude, rng=2)
        sc.plot.time_course(trial.times, trial.data, ax=left).set(
            ylabel="µV", title=f"A  Simulated: exponent {exponent}, amplitude {amplitude}"
        )
        spectrum = simulated_spectrum(exponent, amplitude, n_trials, 2)
        sc.plot.spectrum(spectrum.freqs[3:-1], spectrum.power[3:-1], ax=right)
    draw_chirp(*chirp.subplots(3))
    rows = draw_recording(*bottom.subplots(1, 2), *load_epochs(options.data, options.channel))
    save(figure, options.out, "samaha_cohen_fig1")
    return rows


def figure_2(options, n_trials):
    figure, axes = plt.subplots(
        2, 4, figsize=(10, 5), sharex=True, sharey=True, layout="constrained"
    )
    rng = np.random.default_rng(3)
    for ax, amplitude in zip(axes.flat, AMPLITUDES, strict=True):
        spectra = [simulated_spectrum(exponent, amplitude, n_trials, rng) for exponent in EXPONENTS]
        for spectrum, exponent, shade in zip(spectra, EXPONENTS, SHADES, strict=True):
            label = f"{exponent:.2f}" if ax is axes[0, 0] else None
            sc.plot.spectrum(
                spectrum.freqs[3:-1], spectrum.power[3:-1], color=shade, label=label, ax=ax
            )
        ax.set(title=f"Amplitude {amplitude:.1f}", ylabel="Power (µV²/Hz)")
        ax.label_outer()
    axes[0, 0].legend(title="Exponent", ncols=2, frameon=False, fontsize=7, columnspacing=0.8)
    figure.suptitle(f"Simulated spectra, {n_trials:,} trials each")
    save(figure, options.out, "samaha_cohen_fig2")
    above_alpha = spectra[0].freqs > 20
    gap = abs(np.log(spectra[0].power / spectra[-1].power))[above_alpha]
    return [
        ("Spectra cross at, Hz", "about 45", f"{spectra[0].freqs[above_alpha][gap.argmin()]:.0f}")
    ]


def draw_by_exponent(ax, bias, column, **style):
    half = bias.confidence_interval[1, :, column] - bias.estimate[:, column]
    ax.errorbar(bias.exponents, bias.estimate[:, column], half, marker="o", ms=3, **style)
    ax.axhline(bias.frequency, color="k", ls="--", lw=0.8)
    ax.set_xlabel("Exponent")


def figure_3(options, bias):
    figure, axes = plt.subplots(3, 2, figsize=(8, 7), sharey=True, layout="constrained")
    for (left, right), column in zip(axes, THREE_AMPLITUDES, strict=True):
        for row, shade in enumerate(SHADES):
            course, interval = (
                bias.time_course[row, column],
                bias.time_course_interval[:, row, column],
            )
            sc.plot.time_course(bias.times, course, interval=interval, color=shade, ax=left)
        left.set(title=f"Amplitude {AMPLITUDES[column]:.1f}", ylabel="Estimate (Hz)")
        draw_by_exponent(right, bias, column, color="0.5")
        right.scatter(EXPONENTS, bias.estimate[:, column], c=SHADES, zorder=3)
    figure.suptitle(
        "Simulated 10 Hz rhythm: frequency sliding by exponent (colours), 95% intervals"
    )
    save(figure, options.out, "samaha_cohen_fig3")


def figure_4(options, bias):
    ax = bias.plot()
    ax.set_title("Simulated: frequency sliding, 8–12 Hz")
    save(ax.figure, options.out, "samaha_cohen_fig4")


def figure_5(options, study):
    figure, axes = plt.subplots(2, 4, figsize=(10, 5), layout="constrained")
    spectrum = simulated_spectrum(1.2, 8.6, 1000, 4)
    biases = {}
    for (top, bottom), (name, band) in zip(axes.T, OTHER_BANDS.items(), strict=True):
        top.axvspan(*band, color="0.88")
        sc.plot.spectrum(spectrum.freqs[6:120], spectrum.power[6:120], ax=top)
        top.set_title(f"{name}: {band[0]}–{band[1]} Hz")
        biases[name] = bias = study(amplitudes=AMPLITUDES[THREE_AMPLITUDES], band=band)
        for column, amplitude in enumerate(bias.amplitudes):
            draw_by_exponent(bottom, bias, column, label=f"{amplitude:.1f}")
    axes[1, 0].set_ylabel("Estimate (Hz)")
    axes[1, 0].legend(title="Amplitude", frameon=False)
    figure.suptitle("Simulated 10 Hz rhythm under four other filters")
    save(figure, options.out, "samaha_cohen_fig5")
    worst = 10 - biases["Wide"].estimate.min()
    return [("Worst underestimate, 5-15 Hz", "about 1.5", f"{worst:.2f}")]


def debiased(n_trials, seed, **design):
    """Return the debiased frequency of all trials of one cell; NaN if it finds no rhythm."""
    trials = sc.simulate.alpha_trials(n_trials, **design, rng=seed)
    return float(sc.freqslide.debiased_frequency(trials.data, trials.sfreq, BAND).frequency)


def debiased_grid(n_trials):
    cells = [{"exponent": x, "amplitude": amplitude} for x in EXPONENTS for amplitude in AMPLITUDES]
    estimates = [debiased(n_trials, seed, **cell) for seed, cell in enumerate(cells)]
    return np.reshape(estimates, (EXPONENTS.size, AMPLITUDES.size))


def off_centre_biases(study, n_trials):
    """Return each method's bias at each of `FREQUENCIES`."""
    cell = {"exponents": OFF_CENTRE["exponent"], "amplitudes": OFF_CENTRE["amplitude"]}
    cell["frequency_sd"] = OFF_CENTRE["frequency_sd"]
    estimates = {
        name: [study(**cell, frequency=f, demodulate=how).estimate.item() for f in FREQUENCIES]
        for name, how in READINGS.items()
    }
    estimates["Debiased"] = [
        debiased(n_trials, seed, **OFF_CENTRE, frequency=f) for seed, f in enumerate(FREQUENCIES)
    ]
    return {name: values - FREQUENCIES for name, values in estimates.items()}


def draw_steps(axes):
    trial = sc.simulate.alpha_trials(1, exponent=1.73, amplitude=15, frequency_sd=0, rng=5)
    sc.plot.time_course(trial.times, trial.data, color=COLORS[0], ax=axes[0])
    axes[0].set(title="A  One simulated trial", ylabel="µV")
    for ax, name, color in zip(axes[2:], list(READINGS)[1:], COLORS[1:], strict=False):
        steps = sc.aperiodic.demodulation_steps(trial.data[0], trial.sfreq, divide=READINGS[name])
        relative = steps.flattened / np.median(steps.flattened)
        sc.plot.spectrum(steps.freqs, relative, color=color, ax=ax)
        ax.set(title=name, ylabel="Amplitude over its median", ylim=(0.03, 30))
    fitted = {"background": steps.fitted_amplitude, "color": COLORS[0]}
    sc.plot.spectrum(steps.freqs, steps.amplitude, **fitted, ax=axes[1])
    axes[1].set(title="Its spectrum and the fit", ylabel="Amplitude (µV/√Hz)")


def draw_grids(axes, estimates):
    span = abs(estimates["Raw"] - 10).max()
    for ax, (name, estimate) in zip(axes, estimates.items(), strict=True):
        sc.plot.bias_map(EXPONENTS, AMPLITUDES, estimate, truth=10, span=span, ax=ax)
        ax.set(title=name, facecolor="0.7")
        ax.set_xticks(ax.get_xticks()[::2], [f"{value:.1f}" for value in AMPLITUDES[::2]])
        if ax is not axes[-1]:
            ax.images[0].colorbar.remove()
    axes[0].set_title("B  Raw, mean estimate")
    axes[-1].set_title("Debiased (grey: no rhythm)")


def draw_errors(axes, grids, off_centre):
    for ax, field in zip(axes, ("rmse", "rmse_from_truth"), strict=False):
        for bias, color in zip(grids.values(), COLORS, strict=False):
            ax.plot(AMPLITUDES, getattr(bias, field).mean(axis=0), "o-", ms=3, color=color)
        ax.set(xlabel="Amplitude (µV)", ylabel="RMSE of single trials (Hz)", ylim=(0, 1.25))
    axes[0].set_title("C  Distance from 10 Hz, the paper's score")
    axes[1].set_title("Distance from each trial's true frequency")
    for (name, bias), color in zip(off_centre.items(), COLORS, strict=True):
        axes[2].plot(FREQUENCIES, bias, "o-", ms=3, color=color, label=name)
    axes[2].axhline(0, color="k", ls="--", lw=0.8)
    title = "D  Off the centre (exponent {exponent}, {amplitude} µV)".format(**OFF_CENTRE)
    axes[2].set(title=title, xlabel="True mean frequency (Hz)", ylabel="Bias (Hz)")


def figure_6(options, grids, estimates, off_centre):
    figure = plt.figure(figsize=(11, 8.6), layout="constrained")
    figure.suptitle("Simulated: two readings of the paper's text, and the debiased estimate")
    top, middle, bottom = figure.subfigures(3, height_ratios=(5, 5, 6))
    draw_steps(top.subplots(1, 4))
    draw_grids(middle.subplots(1, 4), estimates)
    draw_errors(bottom.subplots(1, 3), grids, off_centre)
    bottom.legend(loc="outside lower center", ncols=4, frameon=False)
    save(figure, options.out, "samaha_cohen_fig6")


def over_cells(rmse):
    return f"{rmse.mean():.2f} ({rmse.min():.2f} to {rmse.max():.2f})"


def demodulation_rows(grids, estimates, off_centre):
    for name, estimate in estimates.items():
        found = estimate[np.isfinite(estimate)]
        highest, spread = ("10.047", "small") if "divided" in name else ("-", "-")
        spread = "at most 0.2" if name == "Raw" else spread
        yield f"{name}: cells with an estimate", "-", found.size
        yield f"{name}: highest mean", highest, f"{found.max():.3f}"
        yield f"{name}: range of the means", spread, f"{np.ptp(found):.2f}"
        yield f"{name}: mean absolute bias", "-", f"{abs(found - 10).mean():.3f}"
        yield f"{name}: bias at 9 Hz", "-", f"{np.interp(9, FREQUENCIES, off_centre[name]):+.2f}"
        if name in grids:
            paper = "0.65 (0.41 to 0.94)" if name == "Raw" else "0.40 (0.36 to 0.60)"
            yield f"{name}: RMSE from 10 Hz", paper, over_cells(grids[name].rmse)
            yield f"{name}: RMSE from the truth", "-", over_cells(grids[name].rmse_from_truth)


def main(argv=None):
    parser = make_parser(__doc__)
    parser.add_argument(
        "--data", help="a recording for panels 1C and 1D; any file MNE-Python opens"
    )
    parser.add_argument("--channel", default="POz", help="its channel (default: POz)")
    parser.add_argument("--n-trials", type=int, default=800, help="trials a cell without --full")
    options = parser.parse_args(argv)
    n_trials = 10_000 if options.full else options.n_trials

    def study(**design):
        return sc.freqslide.bias_map(**design, n_trials=n_trials, rng=0, n_jobs=options.n_jobs)

    with plt.rc_context(STYLE):
        rows = figure_1(options, n_trials) + figure_2(options, n_trials)
        grids = {name: study(demodulate=how) for name, how in READINGS.items()}
        figure_3(options, grids["Raw"])
        figure_4(options, grids["Raw"])
        rows += figure_5(options, study)
        estimates = {name: bias.estimate for name, bias in grids.items()}
        estimates["Debiased"] = debiased_grid(n_trials)
        off_centre = off_centre_biases(study, n_trials)
        figure_6(options, grids, estimates, off_centre)
    print_beside_paper([*rows, *demodulation_rows(grids, estimates, off_centre)])


if __name__ == "__main__":
    main()
