eyetracker.bril_simulated.EyeTracker:
    enable: IOHUB_BOOL
    name: tracker
    device_number: 0
    manufacturer_name: BRIL simulated subject
    model_name: Simulated
    save_events: IOHUB_BOOL
    stream_events: IOHUB_BOOL
    auto_report_events: IOHUB_BOOL
    event_buffer_length:
        IOHUB_INT:
            min: 1
            max: 8192
    device_timer:
        interval:
            IOHUB_FLOAT:
                min: 0.001
                max: 0.020
    monitor_event_types:
        IOHUB_LIST:
            valid_values: [MonocularEyeSampleEvent, BinocularEyeSampleEvent]
            min_length: 1
            max_length: 2
    subject:
        rate:
            IOHUB_FLOAT:
                min: 10
                max: 1000
        attention:
            IOHUB_FLOAT:
                min: 0
                max: 1
        binocular: IOHUB_BOOL
        seed:
            IOHUB_INT:
                min: 0
                max: 2147483647
