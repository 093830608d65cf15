"""The built-in algorithms by name, each as 'module:Class' within this package."""

BUILT_IN: dict[str, str] = {
    "shank-gyro": "steps.shank_gyro:ShankGyro",
    "peak-counter": "steps.peak_counter:PeakCounter",
    "pocket-adaptive": "steps.pocket_adaptive:PocketAdaptive",
    "waist-shm": "length.waist_shm:WaistShm",
    "weinberg": "length.weinberg:Weinberg",
    "pedometer": "length.pedometer:Pedometer",
    "gait-constant": "length.gait_constant:GaitConstant",
    "ankle-zupt": "length.ankle_zupt:AnkleZupt",
    "magnitude": "length.magnitude:Magnitude",
    "magnitude-fft": "length.magnitude_fft:MagnitudeFft",
    "magnitude-calibrated": "length.magnitude_calibrated:MagnitudeCalibrated",
    "height-frequency": "length.height_frequency:HeightFrequency",
    "waist-adaptive": "length.waist_adaptive:WaistAdaptive",
    "shank-adaptive": "length.shank_adaptive:ShankAdaptive",
    "swing-stance-symmetry": "asymmetry.swing_stance:SwingStanceSymmetry",
    "pocket-asymmetry": "asymmetry.pocket_asymmetry:PocketAsymmetry",
    "freeze-index": "freezing.freeze_index:FreezeIndex",
}
