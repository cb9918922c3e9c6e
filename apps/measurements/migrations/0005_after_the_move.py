from django.db import migrations


class Migration(migrations.Migration):

    dependencies = [
        ('faults', '0002_from_release_0_1'),
        ('measurements', '0004_faults'),
    ]

    operations = [
        migrations.RemoveField(
            model_name='suspectperiod',
            name='decided_at',
        ),
        migrations.RemoveField(
            model_name='suspectperiod',
            name='decided_by',
        ),
        migrations.RemoveField(
            model_name='suspectperiod',
            name='decision',
        ),
        migrations.RemoveField(
            model_name='suspectperiod',
            name='gradual',
        ),
        migrations.RemoveField(
            model_name='suspectperiod',
            name='reason',
        ),
        migrations.RemoveField(
            model_name='suspectperiod',
            name='span_error_percent',
        ),
        migrations.RemoveField(
            model_name='suspectperiod',
            name='zero_offset',
        ),
    ]
