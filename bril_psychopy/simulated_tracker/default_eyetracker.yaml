eyetracker.bril_simulated.EyeTracker:
    enable: True
    name: tracker
    device_number: 0
    manufacturer_name: BRIL simulated subject
    model_name: Simulated
    save_events: True
    stream_events: True
    auto_report_events: False
    event_buffer_length: 1024
    device_timer:
        interval: 0.004
    monitor_event_types: [MonocularEyeSampleEvent, BinocularEyeSampleEvent]
    subject:
        rate: 250
        attention: 0.4
        binocular: False
        seed: 0
