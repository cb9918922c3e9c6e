from django.db import migrations


class Migration(migrations.Migration):

    dependencies = [
        ('faults', '0002_from_release_0_1'),
        ('calibrations', '0003_faults'),
    ]

    operations = [
        migrations.RemoveField(
            model_name='nonconformity',
            name='decided_by',
        ),
        migrations.RemoveField(
            model_name='nonconformity',
            name='decision',
        ),
    ]
